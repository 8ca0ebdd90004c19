"""A document's journal in words that an auditor can read. `show` and `verification.json` have every step and field."""

from collections.abc import Iterable
from dataclasses import dataclass

from signbridge.domain.text import one_line
from signbridge.message import Message, joined, msg
from signbridge.store.journal import Step

#: The events that concern a reader. The others are about how signbridge did its work.
_EVENTS = {
    "signature.found": msg("A signature was found"),
    "document.filed": msg("Filed in the notebook"),
    "document.updated": msg("Filed again, with a new signature"),
    "document.verified": msg("Read back from the notebook, unchanged"),
    "document.adopted": msg("An earlier filing was found"),
    "document.continued": msg("Filed in a new entry, because the earlier entry could not be changed"),
    "document.assembled": msg("The signed file was put together from the original and its signatures"),
    "document.repaired": msg("Put back in the notebook"),
    "document.changed": msg("The filed file was found replaced"),
    "document.missing": msg("The entry was found deleted"),
    "document.unreadable": msg("LabArchives refused to give the file back"),
    "document.vanished": msg("The document left Paperless before it was filed"),
    "document.unrouted": msg("No route matched the document"),
    "document.digest_mismatch": msg("A signature was found to be made over other content"),
    "document.signature_broken": msg("A signature was found broken"),
    "document.signature_invalid": msg("A signature was found invalid"),
    "evidence.collected": msg("Long-term proof was collected"),
    "evidence.renewed": msg("The proof was renewed with an archive timestamp"),
    "evidence.too_late": msg("It was too late to collect proof"),
    "evidence.filed": msg("The long-term file was filed"),
    "evidence.updated": msg("A new version of the long-term file was filed"),
    "evidence.adopted": msg("An earlier long-term file was found"),
    "evidence.changed": msg("The long-term file was found replaced"),
    "evidence.missing": msg("The long-term file was found deleted"),
    "evidence.repaired": msg("The long-term file was put back"),
    "review.mirrored": msg("Copied to A.nnotate for review"),
    "review.exported": msg("The reviewers' notes were filed"),
    "review.closed": msg("The review was closed"),
    "request.sent": msg("Sent out for signature"),
    "request.refused": msg("A request for signatures was refused"),
    "copy.damaged": msg("The local copy was found damaged"),
    "copy.restored": msg("The local copy was written again"),
    "job.parked": msg("Work on the document stopped"),
    "job.revived": msg("A person asked for another try"),
    "document.declined": msg("A recipient declined to sign"),
    "document.accepted": msg("A person allowed filing without a signature that was gone or declined"),
    "item.dismissed": msg("A person accepted the document as it is"),
    "item.undismissed": msg("A person took that acceptance back"),
    "item.repair_asked": msg("A person asked for a repair"),
}
#: The details that read well with no label.
_DETAILS = ("signer", "people", "place", "recipients", "reason", "cause", "by")


@dataclass(frozen=True, slots=True)
class Happening:
    at: float
    what: str
    details: str


def history_of(journal: Iterable[Step]) -> list[Happening]:
    return [Happening(step.at, _EVENTS[step.event], _details(step)) for step in journal if step.event in _EVENTS]


def _details(step: Step) -> str:
    values = [step.details[name] for name in _DETAILS if step.details.get(name)]
    parts = [each for value in values for each in (value if isinstance(value, list) else [value])]
    return joined("; ", [each if isinstance(each, Message) else one_line(str(each)) for each in parts])
