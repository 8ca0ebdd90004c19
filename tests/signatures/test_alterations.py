"""Whatever is changed in what a signature covers, or in its key or value, it is no longer intact."""

from contextlib import suppress
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signbridge.sandbox import envelopes, pdfs
from signbridge.signatures.arithmetic import IS_NATIVE
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.signers import read_signer
from signbridge.signatures.verify import verify_file
from tests.signatures import kit

EXAMPLES = settings(max_examples=60 if IS_NATIVE else 5)
CHANGES = st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(1, 255)), min_size=1, max_size=3)


@cache
def envelope(how):
    data = kit.signed() if how == "dstu" else kit.signed_with(how)
    assert kit.verdict(data).integrity == "intact"
    return data


def piece(data, part):
    read = read_envelope(data)
    signer = read_signer(read.signer_records[0])
    return {
        "content": kit.TEXT,
        "attributes": signer.signed_bytes[1:],
        "key": Certificate(read.certificates[0]).key_info[-32:],
        "value": signer.value,
    }[part]


def altered(data, start, length, changes):
    changed = bytearray(data)
    for at, bits in {start + int(where * length): bits for where, bits in changes}.items():
        changed[at] ^= bits
    return bytes(changed)


def assert_not_intact(data):
    with suppress(Malformed):
        assert "intact" not in [each.integrity for each in verify_file(data)]


@pytest.mark.parametrize("part", ["content", "attributes", "key", "value"])
@pytest.mark.parametrize("how", ["dstu", "rsa", "pss", "ecdsa"])
@EXAMPLES
@given(changes=CHANGES)
def test_an_altered_envelope_is_never_intact(how, part, changes):
    data = envelope(how)
    target = piece(data, part)
    assert_not_intact(altered(data, data.index(target), len(target), changes))


@EXAMPLES
@given(changes=CHANGES)
def test_no_byte_of_a_certificate_that_was_signed_for_can_change(changes):
    data = kit.signed(kit.ADA, envelopes.attributes_for(kit.ADA, envelopes.fingerprint(kit.TEXT)))
    assert_not_intact(altered(data, data.index(kit.ADA.certificate), len(kit.ADA.certificate), changes))


@EXAMPLES
@given(changes=CHANGES)
def test_an_altered_certificate_is_never_trusted(changes):
    data = envelope("dstu")
    with suppress(Malformed):
        changed = altered(data, data.index(kit.ADA.certificate), len(kit.ADA.certificate), changes)
        assert "trusted" not in [each.trust for each in verify_file(changed, None, kit.SANDBOX)]


SIGNED_PDF = pdfs.with_embedded_signatures(pdfs.make_pdf("Signed"), 1)


@EXAMPLES
@given(changes=CHANGES, is_before=st.booleans())
def test_an_altered_pdf_is_never_intact(changes, is_before):
    gap_start = SIGNED_PDF.index(b"/Contents <") + len(b"/Contents <")
    gap_end = SIGNED_PDF.index(b">", gap_start)
    start, end = (0, gap_start) if is_before else (gap_end, len(SIGNED_PDF))
    assert_not_intact(altered(SIGNED_PDF, start, end - start, changes))
