"""Why a signed document will not be filed until a person acts, and what that person can do."""

from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import BridgeError, Postponed
from signbridge.domain.plan import HOUR
from signbridge.message import msg, plural
from signbridge.store import Store

#: The kinds of problem of a document that waits for `all-signed`. They are stored.
VANISHED, DECLINED = "vanished", "declined"


async def report_obstacles(store: Store, tracked: Tracked) -> None:
    """Report a document that waits for `all-signed` if it is gone or declined. Otherwise clear such a report."""
    document, is_waiting = tracked.document, tracked.standing == Standing.AWAITING
    found = _obstacle(tracked) if is_waiting else {}
    for kind in {VANISHED, DECLINED} - found.keys():
        await store.problems.clear_item(document.id, kind)
    for kind, error in found.items():
        if error.cause not in await store.problems.causes_of(document.id, kind):
            details = {"title": document.title, "cause": error.cause, "advice": error.advice}
            await store.journal.record(f"document.{kind}", document.id, level="error", **details)
        await store.problems.report_item(document.id, kind, error)


def _obstacle(tracked: Tracked) -> dict[str, BridgeError]:
    document = tracked.document
    if document.is_gone:
        cause = msg("it was signed, and has gone from Paperless while its filing waited for the other signatures")
        advice = msg(
            "Ask its author to share it again. If it was withdrawn on purpose, run {dismiss}.",
            dismiss='`signbridge dismiss ID --reason "Withdrawn"`',
        )
        return {VANISHED: BridgeError(cause, advice)}
    if people := [address for address in document.declined if address not in tracked.excused]:
        cause = msg("{people} declined to sign it, and its route waits for every signature", people=", ".join(people))
        advice = msg(
            "Ask them to sign after all. To file it without their signature, run {accept}. "
            "To leave it unfiled, run {dismiss}.",
            accept="`signbridge accept ID`",
            dismiss='`signbridge dismiss ID --reason "Declined"`',
        )
        return {DECLINED: BridgeError(cause, advice)}
    return {}


def signatures_gone(tracked: Tracked) -> Postponed:
    """The filing is tried again now and then, in case Paperless lists the signatures again."""
    names = [each.name for each in tracked.signatures if each.id in tracked.missing]
    error = Postponed(
        plural(
            "Paperless no longer lists a signature that it listed before, by {names}",
            "Paperless no longer lists {count} signatures that it listed before, by {names}",
            len(names),
            names=", ".join(names),
        ),
        msg(
            "Check the document in Paperless. If the change is intended, run {accept} to file it with the signatures "
            "that it has now. A file that was filed earlier stays in the entry's revisions.",
            accept="`signbridge accept ID`",
        ),
    )
    error.wait = HOUR
    return error
