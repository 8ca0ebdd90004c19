"""signbridge review close"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.common import config_of, document_id, finish, out, state_of
from signbridge.cli.one_pass import one_pass
from signbridge.config.load import no_secrets
from signbridge.domain.errors import BridgeError, UsageError
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.review.reviews import Stage
from signbridge.store.lock import is_held

command = typer.Typer(help="Manage reviews in A.nnotate.", no_args_is_help=True, rich_markup_mode=None)


@command.command(short_help="Close a document's review now.")
def close(context: typer.Context, name: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    """Close a document's review now: copy the last notes to the notebook, and file the annotated export."""
    finish(asyncio.run(_close(context, document_id(name))))


async def _close(context: typer.Context, doc_id: int) -> bool:
    config = config_of(context, no_secrets)
    if config.annotate is None:
        raise UsageError("the config has no [annotate], so there are no reviews", "See docs/review.md.")
    async with state_of(config) as store:
        review = await store.reviews.get(doc_id)
        if review is None or review.stage in (Stage.NEW, Stage.SKIPPED):
            raise BridgeError(f"document {doc_id} has no open review", f"`signbridge show {doc_id}` says why.")
        if review.stage != Stage.CLOSED:
            async with store.transaction():
                await store.reviews.set(doc_id, close_wanted=True)
                await store.jobs.add(Kind.REVIEW, doc_id, Priority.ASKED)
                await store.jobs.revive(str(doc_id), Kind.REVIEW)
            if is_held(config.state_dir):
                out.print(f"The daemon is closing the review of {doc_id}.")
                return True
            async with one_pass(config_of(context), "Closing") as engine:
                engine.limit_to(Kind.REVIEW)
                await engine.drain()
            review = await store.reviews.get(doc_id) or review
    if review.stage == Stage.CLOSED:
        out.print(f"The review of {doc_id} is closed{f'; {review.reason}' if review.reason else ''}.")
    else:
        out.print(f"The review of {doc_id} could not be closed yet, and stays queued. `signbridge status` says why.")
    return review.stage == Stage.CLOSED
