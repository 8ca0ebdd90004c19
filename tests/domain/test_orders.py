"""Captions that ask for signatures, as people type them."""

import sys
import unicodedata

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from signbridge.domain.signing.comments import unclear
from signbridge.domain.signing.orders import Order, read_order

A, B = "ada@example.org", "o'brien+lab@example.org"


@pytest.mark.parametrize(
    "caption",
    [
        f"#sign {A} {B}",
        f"#SIGN {A.upper()},{B}",
        f"#sign: {A}; {B};",
        f"Final version from eve@example.org, please #Sign {A} and {B}.",
        f"#sign {A}, and {B}. Questions to eve@example.org",
        f"#sign Ada Lovelace <{A}>, Dr. O'Brien <{B}>",
        f'<p>#sign&nbsp;<a href="mailto:{A}">{A}</a><br>Pat &lt;{B}&gt;</p>',
        f"#sign {A}\r\n{B} {A}",
        f"#sign {A} та {B}",
        f"#sign {A} #sign {B}",
        f"(#sign {A}, {B})",
        f"#sign Ada Lane ({A}), Пат О'Браєн ({B})",
        f"#sign {A} (Ada Lane) and {B} (Pat)",
        f'#sign "Lane, A." <{A}>; Brien, Pat <{B}>',
        f"#sign Ada van der Lane [mailto:{A}] & Dr. Pat O'Brien [{B}]",
        f"#sign {A}, {B}, thanks",
        f"#sign {A} {B} Дякую!",
        f"#sign {A} {B} by Friday, thank you 🙂 #urgent",
        f"#sign {A}, {B}, thanks. Questions to eve@example.org",
        f"#sign {A} {B}. Thanks, Olena",
    ],
)
def test_the_addresses_are_read(caption):
    assert read_order(caption) == Order((A, B))


@pytest.mark.parametrize(
    "caption",
    [
        "",
        f"sign {A}",
        f"#signed {A}",
        f"#sign-off {A}",
        f"https://x.example/#sign {A}",
        "#план",
        "#sing",
        "#siân",
        f"＃sign {A}",
    ],
)
def test_other_captions_are_no_order(caption):
    assert read_order(caption) is None


@pytest.mark.parametrize(
    "caption",
    [
        "#sign",
        "#sign Ada",
        f"#sign {A}, bob@example",
        f"#sign {A} but not {B}",
        "#sign аda@example.org",
        f"#sign {A} and Bob Stone",
        f"#sign {A}, bob at example.org",
        f"#sign {A}\nBob",
        f"#sign {A} bob＠example.org",
        f"#sign {A}, Bob Stone, Pat <{B}>",
        f"#sign Bob Stone and Ada Lane ({A})",
        f"#sign {A} (and Bob)",
        f"#sign {A}. And Bob too",
        f"#sign {A}. bob at example.org",
        f"#sign {A}. Pat O'Brien <{B}>",
        f"#sign {A} but not Pat <{B}>",
        f"#sign {A}, inform Pat ({B})",
        f"#sign {A}, thanks to {B}",
        f"#sign {A} thanks, and Bob",
        f"#sign {A}, Dr. Stone. Questions to {B}",
        f"#sign {A}. #sign Pat {B}",
    ],
)
def test_a_doubtful_order_names_nobody(caption):
    order = read_order(caption)
    assert order.doubt
    assert order.addresses == ()


def test_allowed_signers_match_the_whole_address():
    order = Order((A, "a@example.org.evil.example", "a@notexample.org", "a@exampleXorg.example"))
    assert order.outside(["*@EXAMPLE.org"]) == list(order.addresses[1:])


def test_every_invisible_character_is_passed_over():
    formatting = [each for each in map(chr, range(sys.maxunicode)) if unicodedata.category(each) == "Cf"]
    for each in [*formatting, "\ufe0f", "\u034f", "\u3164", "\U000e0100"]:
        assert read_order(f"#{each}si{each}gn {each}{A}{each}, {B[:3]}{each}{B[3:]}") == Order((A, B)), ascii(each)


@pytest.mark.parametrize(
    "tag",
    [
        "#sіgn",
        "#ѕіgn",
        "#ЅІGN",
        "#SIGΝ",
        "#ѕіɡո",
        "#sïgn",
        "#si\u0331gn",
        "#ｓｉｇｎ",
        "#𝐬𝐢𝐠𝐧",
        "#sig𐐼",
        "#slgn",
        "№sign",
    ],
)
def test_a_look_alike_tag_is_answered(tag):
    order = read_order(f"Final. {tag} {A}")
    assert ("only looks like the tag" in order.doubt, order.addresses) == (True, ())


_SIGNERS = st.sampled_from(
    [
        ("Ada Lane", "ada@example.org"),
        ("Олена Коваль", "olena.koval@example.org"),
        ("Bob O'Neil", "bob+lab@example.org"),
    ]
)
_WRITTEN = st.sampled_from(["{1}", "<{1}>", "{0} <{1}>", "{0} ({1})", "{1} ({0})", '"{0}" <{1}>', "\u200d{1}\u2060"])
#: Someone is meant, and no address is given.
_UNADDRESSED = st.sampled_from(["{0}", "bob at example.org", "bob@", "bob@example"])
_BETWEEN = st.sampled_from([", ", "; ", " and ", " та ", "\n", ", and ", " & ", " "])


@settings(max_examples=1500)
@given(
    st.sampled_from(["", "Final version. ", "Ask eve@example.org why. "]),
    st.lists(st.tuples(_SIGNERS, st.one_of(_WRITTEN, _WRITTEN, _UNADDRESSED), _BETWEEN), min_size=1, max_size=4),
    st.sampled_from(["", ".", " thanks", ", дякую!", ". Thank you"]),
)
def test_exactly_those_named_are_asked_or_nobody_is(before, people, after):
    # With only a space between them, two names are one long name to any reader.
    assume(all(between != " " or "{1}" in form for _, form, between in people))
    listed = "".join(form.format(*who) + between for who, form, between in people).removesuffix(people[-1][2])
    order = read_order(f"{before}#sign {listed}{after}")
    if order.addresses:
        assert all("{1}" in form for _, form, _ in people)
        assert order.addresses == tuple(dict.fromkeys(address for (_, address), _, _ in people))
    else:
        assert unclear(order.doubt).text.startswith("Not sent for signature: ") and order.doubt
        assert not all(form == "{1}" for _, form, _ in people)
