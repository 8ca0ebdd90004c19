"""The international algorithms, the keys that are too weak, and what a key may be used for."""

import hashlib
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, padding, rsa, utils

from signbridge.sandbox import authority, der, envelopes
from signbridge.sandbox.authority import extension, for_signing, issue
from tests.signatures import kit
from tests.signatures.kit import ADA, SANDBOX, TEXT, algorithm, signed, trusting, verdict

NIST = "2.16.840.1.101.3.4"
SHA256, SHA3 = (kit.SHA256, hashlib.sha256(TEXT).digest()), (algorithm(f"{NIST}.2.8"), hashlib.sha3_256(TEXT).digest())
SHA512 = algorithm(f"{NIST}.2.3"), hashlib.sha512(TEXT).digest()
SHAKE = algorithm(f"{NIST}.2.18", der.integer(512)), hashlib.shake_256(TEXT).digest(64)


def self_signed(key):
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Ida")])
    valid = (datetime(year, 1, 1, tzinfo=UTC) for year in (2020, 2090))
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 7, *valid)
    digest = hashes.SHA256() if hasattr(key, "key_size") else None
    raw = builder.add_extension(x509.BasicConstraints(True, None), True).sign(key, digest)
    reference = der.sequence(subject.public_bytes(), der.integer(7))
    return authority.Holder(0, subject.public_bytes(), b"", raw.public_bytes(serialization.Encoding.DER), reference)


def judged(key, digest, scheme, sign, change=bytes):
    holder, attributes = self_signed(key), kit.usual()
    attributes[1] = der.attribute(envelopes.MESSAGE_DIGEST, der.octets(digest[1]))
    value = change(sign(key, kit.signed_part(attributes)))
    return verdict(signed(holder, attributes, value=value, digest=digest[0], scheme=scheme), trusting(holder))


def ecdsa(digest):
    return lambda key, data: key.sign(data, ec.ECDSA(digest))


def pkcs1(digest):
    return lambda key, data: key.sign(data, padding.PKCS1v15(), digest)


def plain(key, data):
    return b"".join(each.to_bytes(32) for each in utils.decode_dss_signature(ecdsa(hashes.SHA256())(key, data)))


ALGORITHMS = {
    "Ed25519": (ed25519.Ed25519PrivateKey.generate, SHA512, "1.3.101.112", lambda key, data: key.sign(data)),
    "Ed448": (ed448.Ed448PrivateKey.generate, SHAKE, "1.3.101.113", lambda key, data: key.sign(data)),
    "ECDSA with SHA3-256": (lambda: kit.private_key("ecdsa"), SHA3, f"{NIST}.3.10", ecdsa(hashes.SHA3_256())),
    "RSA with SHA3-256": (lambda: kit.private_key("rsa"), SHA3, f"{NIST}.3.14", pkcs1(hashes.SHA3_256())),
    "plain ECDSA": (lambda: kit.private_key("ecdsa"), SHA256, "0.4.0.127.0.7.1.1.4.1.3", plain),
}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_algorithm_holds_until_a_bit_changes(name):
    make_key, digest, oid, sign = ALGORITHMS[name]
    sound, changed = (judged(make_key(), digest, algorithm(oid), sign, change) for change in (bytes, kit.flipped))
    assert (sound.validity, changed.integrity) == ("valid", "broken")
    assert sound.algorithm.startswith(name)


def test_a_short_key_is_indeterminate():
    short_rsa = judged(rsa.generate_private_key(65537, 1024), SHA256, kit.RSA, pkcs1(hashes.SHA256()))
    short_curve = judged(ec.generate_private_key(ec.SECP192R1()), SHA256, kit.ECDSA, ecdsa(hashes.SHA256()))
    for found in (short_rsa, short_curve):
        assert (found.integrity, found.validity, "too short" in found.reason) == ("intact", "indeterminate", True)


def test_an_issuer_with_a_short_key_earns_no_trust():
    key = ec.generate_private_key(ec.SECP192R1())
    issuer = self_signed(key)
    version, serial, _, _, *rest, _ = kit.parts(kit.parts(ADA.certificate)[0])
    body = der.sequence(version, serial, kit.ECDSA, issuer.name, *rest)
    certificate = der.sequence(body, kit.ECDSA, der.bits(ecdsa(hashes.SHA256())(key, body)))
    holder = replace(ADA, certificate=certificate, reference=der.sequence(issuer.name, serial))
    assert "“Ida” is too short" in verdict(signed(holder), trusting(issuer)).reason


@pytest.mark.parametrize(
    ("purposes", "trust"),
    [
        ([1], "untrusted"),
        ([1, 2], "untrusted"),
        ([9], "untrusted"),
        ([8], "untrusted"),
        ([2, 4], "trusted"),
        ([36], "trusted"),
    ],
    ids=["a TLS server", "TLS", "OCSP", "timestamps", "TLS and e-mail", "documents"],
)
def test_a_key_for_something_else_may_not_sign_documents(purposes, trust):
    listed = der.sequence(*(der.oid(f"1.3.6.1.5.5.7.3.{arc}") for arc in purposes))
    holder = issue("Bob", authority.issuing(), [*for_signing(), extension("2.5.29.37", listed, critical=False)])
    assert verdict(signed(holder), SANDBOX).trust == trust


def test_attributes_may_be_stored_in_another_order_than_they_were_signed_in():
    in_order = b"".join(sorted(kit.usual()))
    data = signed().replace(in_order, b"".join(sorted(kit.usual(), reverse=True)))
    assert in_order not in data
    assert verdict(data).integrity == "intact"
    assert verdict(data.replace(der.time(kit.THEN), der.time(kit.THEN + 1))).integrity == "broken"
