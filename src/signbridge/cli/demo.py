"""signbridge demo"""

import asyncio
import json
import signal
import sys
import tempfile
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from signbridge.cli.common import out
from signbridge.cli.demo_outcome import LINK, show_copy, show_outcome, show_three_years_on, show_verdicts
from signbridge.cli.inspect import TrustFiles, authorities_in
from signbridge.config.load import load_config
from signbridge.daemon.service import on_stop_signal
from signbridge.domain.errors import BridgeError, UsageError
from signbridge.language import ENGLISH, LANGUAGES
from signbridge.sandbox import Sandbox
from signbridge.sandbox.demo_script import DemoScript
from signbridge.signatures.errors import Malformed
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.pdf import is_pdf
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verify import verify_file

_STAND_INS = "Paperless, LabArchives, A.nnotate and a certificate provider are local stand-ins. The people are made up."
_SCHEDULE = {"paperless": "3s", "labarchives": "9s", "annotate": "6s"}


def command(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="PDFs or signed envelopes.")] = None,
    keep: Annotated[bool, typer.Option("--keep", help="Stay up afterwards, with the status page.")] = False,
    trust: TrustFiles = None,
    language: Annotated[str, typer.Option(metavar="en|uk", help="Of the notebook, the page and the sheet.")] = ENGLISH,
    password: Annotated[
        str | None,
        typer.Option(metavar="WORD", help="Give the page a password, which turns on its downloads and buttons."),
    ] = None,
) -> None:
    """Watch the real daemon work against local stand-ins."""
    if language not in LANGUAGES:
        raise UsageError(f"there is no language {language!r}", f"Choose {' or '.join(LANGUAGES)}.")
    http = {"listen": "127.0.0.1:0", **({"password": password, "actions": True} if password else {})}
    with tempfile.TemporaryDirectory(prefix="signbridge-demo-") as folder:
        chosen = {"language": language, "http": http}
        asyncio.run(_until_interrupted(_demo(files or [], trust or [], keep, chosen, Path(folder))))


async def _until_interrupted(work: Coroutine[None, None, None]) -> None:
    demo = asyncio.create_task(work)
    with on_stop_signal(demo.cancel):
        await asyncio.wait([demo])
    if not demo.cancelled():
        demo.result()


async def _demo(files: list[Path], trust: list[Path], keep: bool, chosen: dict[str, Any], folder: Path) -> None:
    """`chosen` is the part of the config that the options set."""
    # With real authorities in the trust list, collecting proof would contact real providers.
    has_evidence = not trust
    async with Sandbox() as sandbox:
        trust = [*map(Path, sandbox.use_provider(folder)["signatures"]["trust"]), *map(Path.absolute, trust)]
        trusted, sandbox.provider.gap = authorities_in(trust), 1
        loop = asyncio.get_running_loop()
        began = loop.time()
        script = DemoScript(
            sandbox, lambda line: out.print(f"{loop.time() - began:4.0f} s  {line}"), chosen["language"]
        )
        for file in files:
            try:
                _bring(script, file, trusted)
            except (OSError, ValueError, Malformed) as error:
                cause = error.strerror if isinstance(error, OSError) else error
                raise UsageError(
                    f"cannot use {file}: {cause}", "Give a PDF, or a signed envelope that holds one."
                ) from None
        out.print(_STAND_INS, style="bold")
        if not has_evidence:
            out.print("Long-term evidence is off because of --trust, so that no real provider is contacted.")
        out.print("The daemon is the real one, at the real pacing: one LabArchives call a second.\n")
        config, copy = folder / "config.toml", Path(tempfile.mkdtemp(prefix="signbridge-demo-copy-"))
        settings: dict[str, Any] = {
            "schedule": _SCHEDULE,
            "network": {"timeout": "3s"},
            "signing": {"notebooks": [sandbox.notebooks.books[0].name]},
            **chosen,
            "local_copy": {"dir": str(copy)},
            "signatures": {"trust": [*map(str, trust)]},
            "evidence": {} if has_evidence else None,
        }
        config.write_text(
            sandbox.config(folder / "state", review=True, sign=True, route=script.routes(), **settings), "utf-8"
        )
        async with _daemon(config) as page:
            try:
                await script.play()
                proven = await script.proof() if has_evidence else None
            except TimeoutError:
                raise BridgeError(
                    "the demo did not get to its end", "Please report this, with the lines above."
                ) from None
            await show_outcome(sandbox, load_config(config))
            if proven:
                show_three_years_on(*proven, trusted)
            show_copy(copy)
            if keep:
                comments = " ".join(each.text for item in sandbox.notebooks.items.values() for each in item.comments)
                for link in dict.fromkeys(LINK.findall(comments)):
                    out.print(f"A comment links to {link}")
                out.print(
                    f"The status page is at {page}\nTry `signbridge --config {config} status`. Ctrl-C ends the demo."
                )
                await asyncio.Event().wait()


def _bring(script: DemoScript, file: Path, trusted: Authorities) -> None:
    data = file.read_bytes()
    envelope = envelope_in(data)
    content = layers_of(envelope)[-1].content if envelope else None
    if envelope and not (content and is_pdf(content.data)):
        show_verdicts(f"“{file.name}” holds no PDF, so it is verified but not filed", verify_file(data, None, trusted))
        out.print()
    else:
        script.bring(file.name, bytes(envelope.in_one_piece()) if envelope else data)


@asynccontextmanager
async def _daemon(config: Path) -> AsyncIterator[str]:
    """Yields the address of its page. Its log goes to a file beside the config."""
    log = config.with_name("log.jsonl")
    with log.open("wb") as file:
        arguments = ("-m", "signbridge", "--config", str(config), "run")
        process = await asyncio.create_subprocess_exec(sys.executable, *arguments, stderr=file)
    try:
        while not (started := [line for line in log.read_text("utf-8").splitlines() if "daemon.started" in line]):
            if process.returncode is not None:
                raise BridgeError(f"the daemon did not start: {log.read_text('utf-8').strip()}")
            await asyncio.sleep(0.1)
        yield json.loads(started[0])["page"]
    finally:
        if process.returncode is None:
            process.send_signal(signal.SIGTERM)
        await process.wait()
