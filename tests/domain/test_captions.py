"""A filing's caption names everyone for as long as it can."""

from datetime import UTC

import pytest

from signbridge.domain.archive.filing_caption import filing_caption, surname
from signbridge.domain.captions import CAPTION_LIMIT
from signbridge.domain.documents import Document
from signbridge.domain.markers import FilingMarker, read_filing_marker
from signbridge.domain.signatures import Signature
from signbridge.domain.signed_file import SignedFile
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Validity

NAMES = [
    "Коваленко Олександра Володимирівна",
    "ШЕВЧЕНКО ТАРАС ГРИГОРОВИЧ",
    "Костянтин Володимирович Нечуй-Левицький",
    "Мельник Ірина Сергіївна",
    "Бондар Андрій Ілліч",
]
SURNAMES = ["Коваленко", "ШЕВЧЕНКО", "Нечуй-Левицький", "Мельник", "Бондар"]


def caption(names, language="en", verdicts=(), **listed):
    signatures = tuple(Signature(str(number), name, signed_at=1_800_000_000) for number, name in enumerate(names))
    file = SignedFile(b"", "a" * 64, signatures, False, verdicts)
    text = filing_caption(Document(12345678, **listed), file, UTC, language)
    assert len(text.encode()) <= CAPTION_LIMIT
    assert read_filing_marker(text) == FilingMarker(12345678, len(names), "a" * 64)
    return text.partition(" [sb1")[0]


@pytest.mark.parametrize(
    ("count", "text"),
    [
        (1, f"Signed by {NAMES[0]} (2027-01-15 08:00 UTC)."),
        (3, "Signed by Коваленко (2027-01-15), ШЕВЧЕНКО (2027-01-15), Нечуй-Левицький (2027-01-15)."),
        (5, f"Signed by {', '.join(SURNAMES)}."),
    ],
)
def test_names_are_shortened_and_times_dropped_before_a_signer_is(count, text):
    assert caption(NAMES[:count]) == text


@pytest.mark.parametrize("language", ["en", "uk"])
def test_every_signer_is_named_before_those_who_are_awaited(language):
    text = caption(NAMES[:3], language, shares={f"person{number}@example.org": False for number in range(9)})
    assert all(each in text for each in SURNAMES[:3])


def test_signers_who_cannot_fit_are_counted():
    text = caption(NAMES * 4)
    named, _, more = text.removesuffix(" more.").rpartition(" and ")
    assert named.count(",") + 1 + int(more) == 20


def test_it_says_who_declined():
    shares = {"bob@example.org": False, "eve@example.org": False}
    text = caption(["Ada"], shares=shares, declined=["eve@example.org"])
    assert text.endswith("UTC). Declined by eve@example.org. Awaiting bob@example.org.")


def test_it_says_which_signature_is_invalid():
    invalid = SignatureVerdict("1", "Bob", Integrity.INTACT, validity=Validity.INVALID)
    text = caption(["Ada", "Bob"], verdicts=(invalid,))
    assert text == "A signature is invalid. Signed by Ada (2027-01-15 08:00 UTC), Bob (invalid)."


@pytest.mark.parametrize(
    ("name", "short"),
    [
        *zip(NAMES, SURNAMES, strict=True),
        ("Олена Петренко", "Петренко"),
        ("Петренко Олена", "Петренко"),
        ("Маркович Іван Петрович", "Маркович"),
        ("Іван Петрович Маркович", "Маркович"),
        ("ФОП Мельник Ірина Сергіївна", "Мельник"),
        ("Анна Марія Петрівна Бондар", "Бондар"),
        ("Мельник І. С.", "Мельник"),
        ("І.С. Мельник", "Мельник"),
        ("Ada Lovelace", "Lovelace"),
        ("Богдан Ґалаґан", "Богдан Ґалаґан"),
        ("ТОВ «Приклад Петренко»", "ТОВ «Приклад Петренко»"),
    ],
)
def test_surnames(name, short):
    assert surname(name) == short
