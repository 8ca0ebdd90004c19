"""signbridge backup"""

from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli.common import config_of, has_state, out
from signbridge.config.load import no_secrets
from signbridge.domain.errors import BridgeError
from signbridge.store.backup import back_up


def command(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="An earlier backup there is replaced.")],
) -> None:
    """Write a consistent, private copy of the state. It works beside the daemon."""
    config = config_of(context, no_secrets)
    if not has_state(config):
        raise BridgeError(f"there is no state in {config.state_dir} to back up", "Check state_dir in the config.")
    back_up(config.state_dir, file)
    out.print(f"Wrote {file}. The config and its credentials are not in it.")
