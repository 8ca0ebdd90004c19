"""`export --bundle`: writes the ZIP, shows its progress, and says what it lacks."""

from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager
from typing import TYPE_CHECKING

import typer

from signbridge.cli.common import config_of, err, state_of
from signbridge.cli.output import STANDARD_OUTPUT, output_to
from signbridge.config.schema import Config
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing
from signbridge.domain.text import counted, one_line
from signbridge.exports.bundle import Bundle
from signbridge.exports.documents import DocumentFiles
from signbridge.monitoring import logs
from signbridge.services.clock import monotonic
from signbridge.store.search import Query, find

if TYPE_CHECKING:
    from signbridge.flows import Resources

_SECONDS_BETWEEN_LINES = 5


async def write_bundle(context: typer.Context, config: Config, query: Query, name: str) -> bool:
    """Returns False if a document cannot be had or has been replaced."""
    resources: Resources | None = None

    async def download(filing: Filing) -> Buffer:
        """The services and the secrets are loaded only now, so that a bundle from the local copy needs neither."""
        from signbridge.daemon.engine import open_resources
        from signbridge.flows.archive.local_copy.sources import from_notebook

        nonlocal resources
        resources = resources or await stack.enter_async_context(open_resources(config_of(context), dry=True))
        return await from_notebook(resources, filing)

    logs.silence()
    async with state_of(config) as store, AsyncExitStack() as stack:
        if not (ids := await find(store, query)):
            err.print("No document matches.")
        with output_to(name) as file, _progress(len(ids)) as advance:
            bundle = Bundle(DocumentFiles(store, config, download), query, advance)
            async for piece in bundle.pieces(ids):
                file.write(piece)
    for remark in bundle.remarks:
        err.print(one_line(f"{remark.document.id} {remark.document.name}: {remark.text}."))
    problems = {remark.document.id for remark in bundle.remarks if remark.is_problem}
    where = "standard output" if name == STANDARD_OUTPUT else name
    err.print(f"Wrote {counted(len(bundle.included), 'document')} to {where}.")
    if problems:
        err.print(f"Its index page names {counted(len(problems), 'document')} with a problem.", style="red")
        err.print(f"`signbridge verify {' '.join(map(str, sorted(problems)[:20]))}` says what to do.")
    return not problems


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each document. A terminal gets a bar, and a log gets a line now and then."""
    if err.is_terminal:
        from rich.progress import MofNCompleteColumn, Progress

        with Progress(
            *Progress.get_default_columns(), MofNCompleteColumn(), console=err.console, transient=True
        ) as bar:
            task = bar.add_task("Bundling", total=total)
            yield lambda: bar.advance(task)
        return
    done, last_line_at = 0, monotonic()

    def advance() -> None:
        nonlocal done, last_line_at
        done += 1
        if monotonic() - last_line_at >= _SECONDS_BETWEEN_LINES:
            err.print(f"{done:,} of {counted(total, 'document')}")
            last_line_at = monotonic()

    yield advance
