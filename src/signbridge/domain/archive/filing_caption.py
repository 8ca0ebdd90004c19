"""A filing's caption: any warning, who signed and when, who declined, who is awaited, and then the marker."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, tzinfo

from signbridge.domain.captions import CAPTION_LIMIT, with_marker
from signbridge.domain.documents import Document
from signbridge.domain.markers import FilingMarker
from signbridge.domain.signatures import Judgement, verdicts_for
from signbridge.domain.signed_file import SignedFile
from signbridge.domain.text import inert, moment, shorten
from signbridge.language import ENGLISH, translate
from signbridge.message import Message, Value, joined, msg
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Validity

_MOST_NAMED = 12
_PATRONYMIC = re.compile(r"(?i)\w+(?:[иі]ч|[іїоеє]вна|[иі]чна|vych|vich|[ivoe]vna)")
_SURNAME = re.compile(r"(?i)\S+(?:енко|єнко|[бвджзклмнпрстцчшь]ко|[ую]к|[сцз]ьк(?:ий|а)|ов|ова|[еєії]в|[еє]ва|ишин)")
#: Initials, and the abbreviation that stands before the name of a sole trader.
_NOT_A_NAME = re.compile(r"(?:\w\.)+|ФОП")
_COMPANY = re.compile(r"[\"«“0-9]|^(?:ТОВ|ПП|ДП|АТ|ПАТ|ПрАТ)\b")


def filing_caption(document: Document, file: SignedFile, zone: tzinfo, language: str = ENGLISH) -> str:
    """The most detailed wording that fits."""
    marker = str(FilingMarker(document.id, len(file.signatures), file.sha256))
    for wording in _wordings(document, file, zone):
        text = translate(wording, language)
        if len(f"{text} {marker}".encode()) <= CAPTION_LIMIT:
            break
    return with_marker(text, marker)


def surname(name: str) -> str:
    """Ukrainian certificates put the surname first, and people put it last. A name that gives no hint stays whole."""
    words = [each for each in name.split() if not _NOT_A_NAME.fullmatch(each)]
    if not 1 <= len(words) <= 4 or _COMPANY.search(name):
        return name
    if len(words) == 1 or (len(words) > 2 and _PATRONYMIC.fullmatch(words[-2])):
        return words[-1]
    if len(words) > 2 and _PATRONYMIC.fullmatch(words[-1]):
        return words[0]
    likely = [each for each in words if _SURNAME.fullmatch(each)]
    return likely[0] if len(likely) == 1 else words[-1] if name.isascii() and name.istitle() else name


def _wordings(document: Document, file: SignedFile, zone: tzinfo) -> Iterator[Message]:
    """From the longest to the shortest. Names are shortened and times are dropped before any person is left out."""
    verdicts = verdicts_for(file.signatures, Judgement(file.verdicts))[: len(file.signatures)]
    declined = [inert(address) for address in document.declined]
    awaited = [inert(address) for address in document.awaited if address not in document.declined]

    def signers(name: Callable[[str], str], when: Callable[[datetime], date] | None) -> list[str]:
        return [_signer(each, name(inert(each.signer)), when, zone) for each in verdicts[:_MOST_NAMED]]

    def wording(names: list[str], addresses: int) -> Message:
        """It names this many of those who have not signed, beginning with those who declined."""
        sentences = [*_warnings(file), msg("Signed by {people}.", people=_people(names, len(verdicts)))]
        if declined:
            sentences.append(msg("Declined by {people}.", people=_people(declined[:addresses], len(declined))))
        if awaited:
            shown = awaited[: max(addresses - len(declined), 0)]
            sentences.append(msg("Awaiting {people}.", people=_people(shown, len(awaited))))
        return joined(" ", sentences)

    levels = [
        signers(str, lambda at: at),
        signers(str, datetime.date),
        signers(surname, datetime.date),
        signers(surname, None),
    ]
    everyone = min(len(declined) + len(awaited), _MOST_NAMED)
    for names in levels:
        yield wording(names, everyone)
    levels += [signers(lambda name: shorten(surname(name), 10), None)]
    for fewest in (min(len(declined), everyone), 0):
        for names in levels:
            for addresses in range(everyone, fewest - 1, -1):
                yield wording(names, addresses)
    for count in range(len(levels[-1]) - 1, 0, -1):
        yield wording(levels[-1][:count], 0)


def _warnings(file: SignedFile) -> Iterator[Message]:
    if file.mismatch:
        yield msg("DIGEST MISMATCH.")
    if file.broken:
        yield msg("A signature is broken.")
    elif any(each.validity == Validity.INVALID for each in file.verdicts):
        yield msg("A signature is invalid.")


def _signer(verdict: SignatureVerdict, name: str, when: Callable[[datetime], date] | None, zone: tzinfo) -> str:
    details: list[Value] = [when(moment(verdict.signed_at, zone))] if when and verdict.signed_at is not None else []
    if verdict.integrity == Integrity.BROKEN:
        details.append(msg("broken"))
    elif verdict.validity == Validity.INVALID:
        details.append(msg("invalid"))
    name = shorten(name, 50)
    return joined("", [name, " (", joined(", ", details), ")"]) if details else name


def _people(names: list[str], total: int) -> Message:
    if len(names) == total:
        return joined(", ", names)
    if names:
        return msg("{people} and {count} more", people=joined(", ", names), count=total - len(names))
    return msg("{count} more", count=total)
