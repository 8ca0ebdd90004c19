"""signbridge backup"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli.common import config_of, has_state, out
from signbridge.cli.output import STANDARD_OUTPUT, output_to
from signbridge.config.load import no_secrets
from signbridge.domain.errors import BridgeError
from signbridge.store.backup import back_up, snapshot


def command(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="An earlier backup is replaced. - is standard output.")],
) -> None:
    """Write a consistent, private copy of the state. It works beside the daemon."""
    config = config_of(context, no_secrets)
    if not has_state(config):
        raise BridgeError(f"there is no state in {config.state_dir} to back up", "Check state_dir in the config.")
    if file in (STANDARD_OUTPUT, "/dev/stdout"):
        with snapshot(config.state_dir) as copy, output_to(file) as output, copy.open("rb") as source:
            shutil.copyfileobj(source, output)
        return
    back_up(config.state_dir, Path(file))
    out.print(f"Wrote {file}. The config and its credentials are not in it.")
