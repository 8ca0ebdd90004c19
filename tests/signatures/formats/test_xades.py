"""XML signatures."""

import re

import pytest

from signbridge.sandbox import authority
from signbridge.sandbox.revocation import Event
from signbridge.signatures.errors import Malformed
from signbridge.signatures.formats.xml_files import XmlBudget, XmlFile
from tests.signatures import kit
from tests.signatures.formats import pdf_kit
from tests.signatures.formats.container_kit import (
    BOB,
    DOCUMENT,
    DS,
    ENVELOPED,
    EXCLUSIVE,
    XADES,
    b64,
    enveloped,
    examined,
    reference,
    revocation_values,
    token,
    xades,
)

SIGNED = enveloped()
XPATH, XSLT = "http://www.w3.org/TR/1999/REC-xpath-19991116", "http://www.w3.org/TR/1999/REC-xslt-19991116"


def only(data):
    (found,) = examined(data).signatures
    return found


def element(name, data):
    return re.search(f"<{name}[ >].*?</{name}>", data.decode())[0]


@pytest.mark.parametrize(
    "data",
    [
        SIGNED,
        SIGNED.replace(b"<price>", b"<!-- a comment --><price  >"),
        b'<?xml version="1.0" encoding="utf-16"?>'.decode().encode("utf-16") + SIGNED.decode().encode("utf-16-le"),
    ],
    ids=["as signed", "spelled differently", "in UTF-16"],
)
def test_an_enveloped_signature(data):
    found = only(data)
    assert (found.signer, found.integrity, found.trust, found.claimed_at) == ("Ada", "intact", "trusted", kit.THEN)


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (SIGNED.replace(b">100<", b">900<"), "XML is not what was signed"),
        (SIGNED.replace(b"\n</order>", b"more\n</order>"), "XML is not what was signed"),
        (SIGNED.replace(b"2023-11-15", b"2020-11-15"), "XML is not what was signed"),
        (SIGNED.replace(b'Id="s-properties"', b""), "is missing"),
        (SIGNED.replace(b'<Reference URI=""', b'<Reference Type="x" URI=""'), "does not match"),
        (enveloped(bound=authority.stamping()), "not the one that was signed with"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken(data, why):
    found = only(data)
    assert (found.integrity, found.validity, why in found.reason) == ("broken", "invalid", True), found.reason


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (enveloped(reference("", "", XPATH)), "xpath"),
        (enveloped(reference("", "", ENVELOPED, EXCLUSIVE, XSLT)), "xslt"),
        (enveloped(reference("#xpointer(//price)", "")), "xpointer"),
        (enveloped(reference("annex.txt", "")), "outside this file"),
        (enveloped(reference("https://example.org/annex", "")), "outside this file"),
        (enveloped(method="http://www.w3.org/2000/09/xmldsig#hmac-sha1"), "hmac"),
        (re.sub(rb"<KeyInfo>.*</KeyInfo>", b"", SIGNED), "certificate is not in the file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_allowed_is_not_run(data, why):
    found = only(data)
    assert (found.integrity, found.validity, why in found.reason) == ("unchecked", "indeterminate", True), found.reason


def test_a_reference_to_a_file_on_disk_is_not_followed(tmp_path):
    (path := tmp_path / "annex").write_bytes(b"Annex")
    assert {only(enveloped(reference(uri, b"Annex"))).integrity for uri in (path, path.as_uri())} == {"unchecked"}


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (enveloped(unsigned='<SignedProperties Id="s-properties"/>'), "duplicate id"),
        (enveloped(unsigned='<a id="s-properties"/>'), "duplicate id"),
        (enveloped(unsigned='<a Id="x"/><b Id="x"/>'), "duplicate id"),
        (b'<!DOCTYPE order [<!ENTITY price "900">]>' + SIGNED, "DOCTYPE"),
        (SIGNED.replace(b"<KeyInfo>", element("SignedInfo", SIGNED).encode() + b"<KeyInfo>"), "2 SignedInfo"),
        (SIGNED[:-3], "not well formed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(data, why):
    with pytest.raises(Malformed, match=why):
        examined(data)


def test_properties_that_the_signature_does_not_cover_are_ignored():
    forged = (
        f"<Object><SignedProperties {XADES}><SigningTime>2001-01-01T00:00:00Z</SigningTime></SignedProperties></Object>"
    )
    assert only(SIGNED.replace(b"</KeyInfo>", b"</KeyInfo>" + forged.encode())).claimed_at == kit.THEN


def test_a_signature_over_one_part_does_not_vouch_for_the_rest():
    part = '<price Id="p">100</price>'
    signature = xades([reference("#p", part)], stamped=True, unsigned=revocation_values(pdf_kit.lists()))
    found = only(f"<order><price>900</price><old>{part}</old>{signature}</order>".encode())
    assert (found.integrity, found.validity, "only parts" in found.reason) == ("intact", "indeterminate", True)


@pytest.mark.parametrize(("revoked_at", "validity"), [(None, "valid"), (kit.THEN - 5, "invalid")])
def test_its_timestamp_and_evidence_are_used(revoked_at, validity):
    events = [Event(kit.ADA.serial, revoked_at)] if revoked_at else []
    found = only(enveloped(stamped=True, unsigned=revocation_values(pdf_kit.lists(*events))))
    assert (found.validity, found.time_source, found.signed_at) == (validity, "signature timestamp", kit.THEN + 60)


def test_an_archive_timestamp_covers_the_evidence_before_it():
    evidence = f"<RevocationValues {XADES}></RevocationValues>"
    data = enveloped(unsigned=evidence + "HERE")
    parts = [element(name, data) for name in ("SignedProperties", "SignedInfo", "SignatureValue", "KeyInfo")]
    covered = "".join([DOCUMENT.format(""), *parts, evidence]).replace("<KeyInfo>", f"<KeyInfo {DS}>")
    stamp = (
        f'<ArchiveTimeStamp xmlns="http://uri.etsi.org/01903/v1.4.1#"><CanonicalizationMethod {DS} Algorithm='
        f'"{EXCLUSIVE}"/><EncapsulatedTimeStamp {XADES}>{b64(token(covered))}</EncapsulatedTimeStamp>'
        "</ArchiveTimeStamp>"
    )
    data = data.replace(b"HERE", stamp.encode())
    sound, changed = only(data), only(data.replace(b"</RevocationValues>", b"x</RevocationValues>"))
    assert (sound.signed_at, sound.broken_timestamps) == (kit.THEN + 60, 0)
    assert (changed.integrity, changed.time_source, changed.broken_timestamps) == ("intact", "claimed", 1)


def test_a_counter_signature_is_judged():
    for value, integrity in ((element("SignatureValue", SIGNED), "intact"), ("other", "broken")):
        counter = xades([reference("#s-value", value, EXCLUSIVE)], holder=BOB, name="c")
        first, second = examined(enveloped(unsigned=f"<CounterSignature>{counter}</CounterSignature>")).signatures
        assert (first.integrity, second.signer, second.integrity) == ("intact", "Bob", integrity)
        assert second.countersigns == first.id


def test_the_inclusive_form_of_a_part_takes_from_its_ancestors():
    file = XmlFile(b'<a xmlns="urn:a" xmlns:x="urn:x" xml:lang="uk"><b Id="b"><c><d/></c></b>tail</a>', XmlBudget())
    expected = b'<b xmlns="urn:a" xmlns:x="urn:x" Id="b" xml:lang="uk"><c><d></d></c></b>'
    assert file.canonical(file.with_id("b"), None) == expected
