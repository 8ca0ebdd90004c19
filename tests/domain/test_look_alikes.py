"""Routes treat Latin and Cyrillic letters that look alike as one letter."""

import pytest

from signbridge.domain.documents import Document
from signbridge.domain.routing.dead_routes import dead_routes
from signbridge.domain.routing.routes import Route, choose
from signbridge.domain.text import inert, matches

# Each pair looks the same. The second text has letters of the other alphabet, or another apostrophe.
PAIRS = [
    ("Внутрішній", "Внутр\x69шн\x69й"),
    ("ТОВ Сокіл", "\x54\x4f\x42 \x43окіл"),
    ("Київ", "Ки\xefв"),
    ("Київ", "Ки\x69\u0308в"),
    ("Contract", "\u0421ontr\u0430ct"),
    ("Об'єкт", "Обʼєкт"),
]


@pytest.mark.parametrize(("written", "typed"), [*PAIRS, *(pair[::-1] for pair in PAIRS)])
def test_every_text_filter_matches_letters_that_look_alike(written, typed):
    document = Document(1, title=f"{typed} наказ", author=f"{typed}@example.org", tags=1)
    names = {"default": {typed.casefold(): [0]}}
    for name, value in ("title", f"{written} *"), ("author", f"{written}@*"), ("counterparty", f"{written}@*"):
        assert choose([Route(**{name: (value,)})], document, names)
    assert choose([Route(tags=(written.upper(),))], document, names)
    for name in "title", "tags":
        assert dead_routes([Route(**{name: (written,)}), Route(**{name: (typed,)})], ["default"])


@pytest.mark.parametrize(
    ("pattern", "text", "expected"),
    [("Київ", "Киів", False), ("мій", "міи", False), ("Ґанок", "Ганок", False), ("Stra?e", "Straße", True)],
)
def test_letters_that_look_different_stay_different(pattern, text, expected):
    assert matches(pattern, text) == expected


@pytest.mark.parametrize("word", ["підпис", "ПІДПИС", "п\x69дпи\x63", "під\xadпис"])
def test_outside_text_cannot_give_a_ukrainian_order(word):
    assert inert(f"#{word} a@example.org #підписка") == f"＃{word} a@example.org #підписка"
