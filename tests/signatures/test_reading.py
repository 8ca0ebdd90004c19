"""The shapes and encodings of an envelope, what cannot be one, and the limits."""

import base64

import pytest

from signbridge.sandbox import authority, der, envelopes
from signbridge.signatures import algorithms, ber, integrity, limits
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.errors import Malformed, OverLimit
from signbridge.signatures.verify import verify_file
from tests.signatures import kit
from tests.signatures.kit import ADA, TEXT, record, signed, usual, verdict, wrapped

DER, BOB = signed(), authority.person("Bob")
KIND, BODY = kit.parts(DER)
VERSION, DIGESTS, INSIDE, CERTIFICATES, SIGNERS = kit.parts(kit.parts(BODY)[0])
PEM = b"-----BEGIN PKCS7-----\r\n%s-----END PKCS7-----\r\n" % base64.encodebytes(DER)


def of_fields(*fields):
    return der.sequence(KIND, der.element(0xA0, der.sequence(*fields)))


def holding(*content):
    return of_fields(VERSION, DIGESTS, der.sequence(envelopes.DATA, *content), CERTIFICATES, SIGNERS)


def nested(layers, records=()):
    data = TEXT
    for _ in range(layers):
        data = envelopes.signed_data(data, [], records)
    return data


def deep_chunks():
    chunk = der.octets(TEXT)
    for _ in range(limits.NESTING + 2):
        chunk = der.element(0x24, chunk)
    return holding(der.element(0xA0, chunk))


ENCODINGS = {
    "DER": DER,
    "BER": envelopes.signed_data(TEXT, [ADA.certificate], [record()], indefinite=True),
    "PEM": PEM,
    "base64": base64.encodebytes(DER),
    "URL-safe base64": base64.urlsafe_b64encode(DER).rstrip(b"="),
    "padded": DER + bytes(9),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_every_encoding(name):
    found = verdict(ENCODINGS[name])
    assert (found.signer, found.integrity, found.signed_at) == ("Ada", "intact", kit.THEN)


def test_detached_content():
    found = [verdict(signed(content=None), content=each).integrity for each in (TEXT, b"", None)]
    assert found == ["intact", "broken", "unchecked"]


def test_each_signer_and_layer_has_its_own_verdict():
    inner = envelopes.signed_data(TEXT, [ADA.certificate, BOB.certificate], [kit.flipped(record()), record(BOB)])
    found = [(each.signer, each.layer, each.integrity) for each in verify_file(wrapped(inner, BOB))]
    assert found == [("Bob", 1, "intact"), ("Ada", 2, "broken"), ("Bob", 2, "intact")]


def test_content_is_digested_once_however_many_signed_it(monkeypatch):
    computed, compute = [], Content._compute
    monkeypatch.setattr(Content, "_compute", lambda self, how: computed.append(bytes(self.data)) or compute(self, how))
    found = verify_file(envelopes.signed_data(TEXT, [ADA.certificate, BOB.certificate], [record(), record(BOB)]))
    assert [each.integrity for each in found] == ["intact"] * 2
    assert computed.count(TEXT) == 1


def test_a_tax_number_stays_in_its_own_field():
    found = verdict(signed(authority.issue("Ada (0001234567)", None, [])))
    assert found.signer == "Ada"
    found = verdict(DER)
    assert (found.tax_number, found.company_code) == (authority.tax_number("Ada"), "00000001")
    assert found.tax_number not in repr(found)
    assert found.without_tax_number().tax_number == ""


UNREADABLE = {
    "empty": (b"", "neither"),
    "text": (b"Dear Ada,", "neither"),
    "a certificate": (ADA.certificate, "neither"),
    "cut short": (DER[:-1], "cut short"),
    "BER cut short": (ENCODINGS["BER"][:-1], "cut short"),
    "base64 cut short": (base64.b64encode(DER)[:41], "cut short"),
    "something after it": (DER + b"%PDF-1.4", "not a signature envelope"),
    "two in a row": (PEM * 2, "several envelopes"),
    "a third part": (der.sequence(KIND, BODY, BODY), "not a signature envelope"),
    "two contents": (holding(*[der.element(0xA0, der.octets(TEXT))] * 2), "fields that no envelope has"),
    "two contents in one": (holding(der.element(0xA0, der.octets(TEXT), der.octets(b"more"))), "unexpected"),
    "content that is no string": (holding(der.element(0xA0, der.sequence(der.octets(TEXT)))), "unexpected"),
    "two lists": (of_fields(VERSION, DIGESTS, INSIDE, CERTIFICATES, CERTIFICATES, SIGNERS), "no envelope has"),
    "a strange list": (of_fields(VERSION, DIGESTS, INSIDE, der.element(0xA5), SIGNERS), "no envelope has"),
    "too few fields": (of_fields(VERSION, DIGESTS), "lacks some"),
    "a record with no value": (nested(1, [der.sequence(VERSION)]), "holds no signature"),
}


@pytest.mark.parametrize("name", UNREADABLE)
def test_unreadable(name):
    data, why = UNREADABLE[name]
    with pytest.raises(Malformed, match=why):
        verify_file(data)


@pytest.mark.parametrize(
    ("data", "how"),
    [
        (b"\x04\x02\x05\x00", lambda element: list(element.children())),
        (b"\x06\x00", ber.Element.oid),
        (b"\x06\x02\x2a\x81", ber.Element.oid),
        (der.element(0x06, b"\1" * 65), ber.Element.oid),
        (der.element(0x04, b"20231114221320Z"), ber.Element.time),
        (der.element(0x18, b"20231314221320Z"), ber.Element.time),
        (der.element(0x18, b"99991231235959-2300"), ber.Element.time),
        (der.element(0x18, b"yesterday"), ber.Element.time),
        (b"\x1f\x01\x00", bool),
        (b"\x04\x80\x00\x00", bool),
    ],
)
def test_an_impossible_element(data, how):
    with pytest.raises(Malformed):
        how(ber.read(data))


def test_an_impossible_claimed_time_is_no_time():
    attributes = [*usual(at=None), der.attribute(envelopes.SIGNING_TIME, der.element(0x17, b"soon"))]
    found = verdict(signed(ADA, attributes))
    assert (found.integrity, found.signed_at) == ("intact", None)


def numbered(count):
    return [der.sequence(der.integer(number)) for number in range(count)]


def namesakes():
    others = [kit.flipped(ADA.certificate, -1 - at) for at in range(limits.NAMESAKES)]
    return signed(certificates=[ADA.certificate, *others])


def with_values(count):
    return signed(unsigned=[der.attribute("1.2.840.113549.1.9.16.2.23", der.sequence(*numbered(count)))])


PAST_A_LIMIT = {
    "layers": (lambda: nested(limits.LAYERS + 1), "too many layers"),
    "signers": (lambda: nested(1, [record()] * (limits.SIGNERS + 1)), "too many signers"),
    "signers in an inner layer": (lambda: wrapped(nested(1, [record()] * (limits.SIGNERS + 1))), "too many signers"),
    "signers in all layers": (lambda: nested(2, [record()] * (limits.SIGNERS // 2 + 1)), "too many signers"),
    "certificates": (lambda: signed(certificates=numbered(limits.CERTIFICATES + 1)), "too many certificates"),
    "certificates in attributes": (lambda: with_values(limits.CERTIFICATES), "too many certificates"),
    "attributes": (lambda: signed(unsigned=numbered(limits.RECORDS + 1)), "too many records"),
    "namesakes": (namesakes, "too many certificates for one signer"),
    "chunks in chunks": (deep_chunks, "nested too deeply"),
    "open lengths": (lambda: b"\x30\x80" + KIND + b"\xa0\x80" * 99 + bytes(200), "nested too deeply"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit_nothing_is_computed(name, monkeypatch):
    make, why = PAST_A_LIMIT[name]
    monkeypatch.setattr(integrity, "check_value", lambda *_: pytest.fail("it began to verify"))
    with pytest.raises(OverLimit, match=why):
        verify_file(make())


def test_up_to_the_limits_all_is_read():
    assert verify_file(nested(limits.LAYERS)) == []
    assert len(read_envelope(nested(1, [record()] * limits.SIGNERS)).signer_records) == limits.SIGNERS


def test_one_content_is_not_digested_in_endless_ways():
    content = Content(TEXT)
    for number in range(limits.DIGESTS):
        content.digest(algorithms.GOST.keyed(bytes([number]) * 64))
    with pytest.raises(OverLimit, match="digest algorithms"):
        content.digest(algorithms.GOST)
