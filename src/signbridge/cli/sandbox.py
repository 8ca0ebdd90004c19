"""signbridge sandbox"""

import asyncio
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli.common import err
from signbridge.daemon.service import on_stop_signal
from signbridge.domain.errors import BridgeError
from signbridge.domain.plan import DAY
from signbridge.sandbox import Sandbox


def command(
    port: Annotated[int, typer.Option(min=0, max=65533, help="The first of three ports. Default: any free ones.")] = 0,
    oauth: Annotated[bool, typer.Option("--oauth", help="Use Paperless's OAuth API in the config.")] = False,
    evidence: Annotated[bool, typer.Option("--evidence", help="Turn long-term evidence on in the config.")] = False,
) -> None:
    """Serve the local stand-ins, and print a config for them."""
    try:
        with tempfile.TemporaryDirectory(prefix="signbridge-") as state:
            asyncio.run(_serve(port, oauth, evidence, Path(state)))
    except OSError as error:
        raise BridgeError(f"cannot start the stand-ins: {error.strerror}", "Choose another --port.") from None


async def _serve(port: int, oauth: bool, evidence: bool, state_dir: Path) -> None:
    stopping = asyncio.Event()
    with on_stop_signal(stopping.set):
        async with Sandbox(first_port=port) as sandbox:
            sandbox.paperless.tags = {0: "Contracts"}
            more = sandbox.use_provider(state_dir) if evidence else {}
            olena, taras = "olena.koval@example.org", "taras.bondar@example.org"
            sandbox.documents.add("Договір про передачу матеріалів", signers=[olena, taras], age=40 * DAY, tags=1)
            sandbox.documents.add("Safety induction record", signers=[taras], awaiting=[olena], age=2 * DAY)
            sandbox.documents.add("Draft budget", awaiting=[olena])
            typer.echo(
                "# These addresses are local stand-ins, not the real services. They forget everything when stopped.\n"
                f"# For `signbridge login`: lab@example.org, with the token {sandbox.labarchives.token}\n"
                + sandbox.config(state_dir, oauth=oauth, review=True, sign=True, **more)
            )
            err.print("The stand-ins are up, and the config is on standard output. Ctrl-C stops them.")
            await stopping.wait()
