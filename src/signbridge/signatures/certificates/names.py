"""Distinguished names, and who a certificate says its holder is."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from signbridge.signatures import ber

_COMMON_NAME, _SURNAME, _SERIAL_NUMBER, _ORGANISATION, _TITLE = "2.5.4.3", "2.5.4.4", "2.5.4.5", "2.5.4.10", "2.5.4.12"
_GIVEN_NAME, _PSEUDONYM, _ORGANISATION_ID = "2.5.4.42", "2.5.4.65", "2.5.4.97"
_TAX_NUMBER, _COMPANY_CODE = "1.2.804.2.1.1.1.11.1.4.1.1", "1.2.804.2.1.1.1.11.1.4.2.1"
#: A person's tax number has ten digits, and a company's code eight.
_LIKE_A_TAX_NUMBER = r"(?:TINUA-)?(?<!\d)\d{10}(?!\d)"
_LONGEST = 200


@dataclass(frozen=True, slots=True)
class Name:
    """Two names are equal whatever their string types, letter case and spacing."""

    folded: tuple[tuple[str, str], ...]
    parts: tuple[tuple[str, str], ...] = field(compare=False)
    raw: bytes = field(compare=False)

    def part(self, oid: str) -> str:
        return printable(", ".join(value for each, value in self.parts if each == oid))


@dataclass(frozen=True, slots=True)
class Holder:
    """Only the last two fields can hold a tax number: a sole trader's company code is their tax number."""

    name: str = ""
    organisation: str = ""
    position: str = ""
    tax_number: str = field(default="", repr=False)
    company_code: str = field(default="", repr=False)


@lru_cache(maxsize=1024)
def read_name(raw: bytes) -> Name:
    pairs = (pair.fields(2) for group in ber.read(raw).items() for pair in group.items(ber.SET))
    parts = tuple((pair[0].oid(), pair[1].text()) for pair in pairs)
    return Name(tuple((oid, " ".join(value.casefold().split())) for oid, value in parts), parts, raw)


def holder_of(name: Name, directory: dict[str, str]) -> Holder:
    """Ukraine's older certificates keep the tax number and company code in attributes, and newer ones in the name."""
    tax_number = printable(directory.get(_TAX_NUMBER, "")) or _after("TINUA-", name.part(_SERIAL_NUMBER))
    company_code = printable(directory.get(_COMPANY_CODE, "")) or _after("NTRUA-", name.part(_ORGANISATION_ID))
    private = _LIKE_A_TAX_NUMBER + (f"|(?:TINUA-)?{re.escape(tax_number)}" if len(tax_number) >= 8 else "")

    def public(*oids: str) -> str:
        text = " ".join(map(name.part, oids))
        return " ".join(re.sub(rf"\((?:{private})\)|{private}", "", text).split())

    organisation = public(_ORGANISATION)
    best = public(_COMMON_NAME) or public(_SURNAME, _GIVEN_NAME) or public(_PSEUDONYM) or organisation
    return Holder(best, organisation, public(_TITLE), tax_number, company_code)


def printable(text: str) -> str:
    """One short line, with nothing that a terminal would act on."""
    kept = (each if each.isprintable() else " " * each.isspace() for each in text[: 4 * _LONGEST])
    line = " ".join("".join(kept).split())
    return line if len(line) <= _LONGEST else line[: _LONGEST - 1].rstrip() + "…"


def _after(prefix: str, text: str) -> str:
    return text.removeprefix(prefix) if text.startswith(prefix) else ""
