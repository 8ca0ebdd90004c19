"""signbridge export"""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli import filters
from signbridge.cli.common import config_of, finish, state_of
from signbridge.cli.output import STANDARD_OUTPUT, output_to
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.errors import UsageError
from signbridge.exports.register import Format, register
from signbridge.store.backup import refuse_the_state_itself
from signbridge.store.search import Dated, Query, find


def command(
    context: typer.Context,
    words: filters.Words = None,
    bundle: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a ZIP for an auditor, with the documents themselves.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="For the register. Default: -, which is standard output."),
    ] = None,
    form: Annotated[Format | None, typer.Option("--format", help="Default: as the file's name ends, or csv.")] = None,
    semicolons: Annotated[bool, typer.Option("--semicolons", help="For an Excel that splits on semicolons.")] = False,
    since: filters.Day = None,
    until: filters.Day = None,
    dated: filters.WhichDate = Dated.CREATED,
    standings: filters.Standings = None,
    verdicts: filters.Verdicts = None,
    validities: filters.Validities = None,
    only_stuck: filters.OnlyStuck = False,
) -> None:
    """Write the register of filed documents, or a bundle for an auditor."""
    config = config_of(context, no_secrets)
    query = filters.query_of(words, since, until, dated, standings, verdicts, validities, only_stuck, config.timezone)
    for name in filter(None, (bundle, output)):
        refuse_the_state_itself(Path(name), config.state_dir)
    if bundle is not None and (output is not None or form or semicolons):
        raise UsageError("--bundle does not go with --output, --format or --semicolons", "A bundle holds the register.")
    if bundle is not None:
        from signbridge.cli.bundling import write_bundle  # on first use, for a quick start

        finish(asyncio.run(write_bundle(context, config, query, bundle)))
    output = STANDARD_OUTPUT if output is None else output
    form = form or next((each for each in Format if output.lower().endswith(f".{each}")), Format.CSV)
    asyncio.run(_write_register(config, query, output, form, ";" if semicolons else ","))


async def _write_register(config: Config, query: Query, output: str, form: Format, separator: str) -> None:
    async with state_of(config) as store:
        with output_to(output, is_text=form != Format.XLSX) as file:
            async for piece in register(store, config, await find(store, query), form, separator):
                file.write(piece)
