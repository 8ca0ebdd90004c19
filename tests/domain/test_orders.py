"""Captions that ask for signatures, as people type them."""

import pytest

from signbridge.domain.orders import Order, read_order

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
    ],
)
def test_the_addresses_are_read(caption):
    assert read_order(caption) == Order((A, B))


@pytest.mark.parametrize("caption", ["", f"sign {A}", f"#signed {A}", f"#sign-off {A}", f"https://x.example/#sign {A}"])
def test_other_captions_are_no_order(caption):
    assert read_order(caption) is None


@pytest.mark.parametrize(
    "caption", ["#sign", "#sign Ada", f"#sign {A}, bob@example", f"#sign {A} but not {B}", "#sign аda@example.org"]
)
def test_a_doubtful_order_names_nobody(caption):
    order = read_order(caption)
    assert order.doubt
    assert order.addresses == ()


def test_allowed_signers_match_the_whole_address():
    order = Order((A, "a@example.org.evil.example", "a@notexample.org", "a@exampleXorg.example"))
    assert order.outside(["*@EXAMPLE.org"]) == list(order.addresses[1:])
