"""signbridge accept"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.common import config_of, document_id, err, finish, out, state_of
from signbridge.cli.retry import who_goes_on
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.monitoring import logs
from signbridge.monitoring.actions import accept


def command(
    context: typer.Context, ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `status` shows them.")]
) -> None:
    """Let a document be filed although a signature has left Paperless, or a recipient has declined."""
    logs.silence()
    finish(asyncio.run(_accept(config_of(context, no_secrets), [document_id(each) for each in ids])))


async def _accept(config: Config, ids: list[int]) -> bool:
    async with state_of(config) as store:
        accepted = {doc_id: await accept(store, doc_id) for doc_id in dict.fromkeys(ids)}
    for doc_id, is_accepted in accepted.items():
        if is_accepted:
            out.print(f"Accepted the change to {doc_id}. {who_goes_on(config)}")
        else:
            err.print(f"{doc_id} has no change to accept. `signbridge status` shows what needs attention.")
    return all(accepted.values())
