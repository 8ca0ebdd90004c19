"""Reports the rows of a listing that cannot be read as documents, for as long as Paperless lists them."""

from collections.abc import Collection

import structlog

from signbridge.domain.errors import BridgeError
from signbridge.domain.text import digest
from signbridge.message import msg
from signbridge.services.paperless.replies import BadRow
from signbridge.store import Store
from signbridge.store.saved_values import Key

log = structlog.get_logger()

_KIND = "unreadable"
_MOST = 20
_REPORTED = Key("bad-rows", list[str])
_ADVICE = msg("Look for it in Paperless, and report it to Paperless's support. Other documents are still filed.")


async def report_rows(store: Store, account: str, rows: Collection[BadRow], *, is_whole: bool) -> None:
    """An earlier report is cleared only if a listing that `is_whole` no longer has the row."""
    before = await store.saved.get_or(_REPORTED.of(account), [])
    found = {f"row-{digest(account, row.description)}": row for row in rows}
    kept = [name for name in before if name in found or not is_whole]
    names = list(dict.fromkeys([*kept, *found]))[:_MOST]
    if names == before:
        return
    async with store.transaction():
        await store.saved.set(_REPORTED.of(account), names)
        for name in set(before) - set(names):
            await store.problems.clear_item(name, _KIND)
        for name in set(names) - set(before):
            cause = msg(
                "a row that Paperless lists to account {account} cannot be read: {row}",
                account=account,
                row=found[name].description,
            )
            await store.problems.report_item(name, _KIND, error := BridgeError(cause, _ADVICE))
            log.warning("listing.unreadable_row", account=account, row=name, cause=error.cause, advice=error.advice)


async def forget_rows_of_others(store: Store, accounts: Collection[str]) -> None:
    for account in (await store.saved.family(_REPORTED)).keys() - accounts:
        await report_rows(store, account, (), is_whole=True)
