"""Makes signatures that the sandbox would not: odd ones, forged ones, and those of other algorithms."""

import hashlib
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from signbridge.sandbox import authority, der, envelopes
from signbridge.sandbox.authority import DSTU, GOST, gost
from signbridge.signatures import ber
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.content import Content
from signbridge.signatures.trust import NOBODY, Authorities
from signbridge.signatures.verify import verify_file

TEXT = b"Pay the bearer 100 hryvnias."
YEAR = 365 * 86400
#: In November 2023.
THEN = 1_700_000_000
ADA = authority.person("Ada")
UKRAINE = "1.2.804.2.1.1.1.1"


def algorithm(dotted, *parameters):
    return der.sequence(der.oid(dotted), *parameters)


UNKNOWN = algorithm("1.2.3.4")
SHA1, SHA256 = algorithm("1.3.14.3.2.26"), algorithm("2.16.840.1.101.3.4.2.1")
RSA, ECDSA = algorithm("1.2.840.113549.1.1.1"), algorithm("1.2.840.10045.4.3.2")


def trusting(*holders):
    return Authorities(Certificate(each.certificate) for each in holders)


SANDBOX = trusting(authority.root())


def verdict(data, trusted=NOBODY, content=None):
    (only,) = verify_file(data, None if content is None else Content(content), trusted)
    return only


def usual(content=TEXT, at=THEN):
    """Signed attributes that do not name the certificate."""
    return [
        der.attribute(envelopes.CONTENT_TYPE, envelopes.DATA),
        der.attribute(envelopes.MESSAGE_DIGEST, der.octets(gost(content))),
        *([] if at is None else [der.attribute(envelopes.SIGNING_TIME, der.time(at))]),
    ]


def signed_part(attributes):
    return der.element(0x31, *sorted(attributes))


def record(holder=ADA, attributes=None, *, value=None, who=None, digest=GOST, scheme=DSTU, unsigned=()):
    attributes = usual() if attributes is None else attributes
    return der.sequence(
        *(der.integer(1), who or holder.reference, digest),
        der.element(0xA0, *sorted(attributes)) if attributes else b"",
        *(scheme, der.octets(holder.sign(signed_part(attributes)) if value is None else value)),
        der.element(0xA1, *unsigned) if unsigned else b"",
    )


def signed(holder=ADA, attributes=None, *, content=TEXT, certificates=None, kind=envelopes.DATA, **oddities):
    """An envelope with one signer."""
    brought = [holder.certificate, *holder.issuers] if certificates is None else certificates
    return envelopes.signed_data(content, brought, [record(holder, attributes, **oddities)], kind=kind)


def wrapped(content, holder=ADA):
    return signed(holder, usual(content), content=content)


def parts(data):
    return [bytes(each.raw) for each in ber.read(data).children()]


def flipped(data, at=-1):
    changed = bytearray(data)
    changed[at] ^= 1
    return bytes(changed)


def key_of(holder):
    return Certificate(holder.certificate).key_info


def with_key(holder, key_info):
    """Its certificate with another key in it, which no authority has signed."""
    body, *rest = parts(holder.certificate)
    fields = [key_info if each == key_of(holder) else each for each in parts(body)]
    return replace(holder, certificate=der.sequence(der.sequence(*fields), *rest))


def dstu_key(parameters, packed, kind=f"{UKRAINE}.3.1.1"):
    return der.sequence(algorithm(kind, der.sequence(*parameters)), der.bits(der.octets(packed)))


@cache
def private_key(kind):
    return rsa.generate_private_key(65537, 2048) if kind == "rsa" else ec.generate_private_key(ec.SECP256R1())


def international(kind, name="Ida"):
    """A holder whose certificate is an authority's, and its own issuer."""
    key, subject = private_key(kind), x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    valid = (datetime(year, 1, 1, tzinfo=UTC) for year in (2020, 2090))
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 7, *valid)
    certificate = builder.add_extension(x509.BasicConstraints(True, None), True).sign(key, hashes.SHA256())
    reference = der.sequence(subject.public_bytes(), der.integer(7))
    raw = certificate.public_bytes(serialization.Encoding.DER)
    return authority.Holder(0, subject.public_bytes(), b"", raw, reference, is_root=True)


def pss(*more, mask="1.2.840.113549.1.1.8", salt=32):
    fields = (der.element(0xA0, SHA256), der.element(0xA1, algorithm(mask, SHA256)))
    return algorithm("1.2.840.113549.1.1.10", der.sequence(*fields, der.element(0xA2, der.integer(salt)), *more))


def signed_with(how, content=TEXT, *, sha1=False, holder=None, **oddities):
    """`how` is "rsa", "pss" or "ecdsa"."""
    kind, digest = "ecdsa" if how == "ecdsa" else "rsa", hashes.SHA1() if sha1 else hashes.SHA256()
    attributes = usual(content)
    attributes[1] = der.attribute(envelopes.MESSAGE_DIGEST, der.octets(hashlib.new(digest.name, content).digest()))
    scheme, arguments = {
        "rsa": (RSA, (padding.PKCS1v15(), digest)),
        "pss": (pss(), (padding.PSS(padding.MGF1(digest), 32), digest)),
        "ecdsa": (ECDSA, (ec.ECDSA(digest),)),
    }[how]
    value = private_key(kind).sign(signed_part(attributes), *arguments)
    fields = {"value": value, "digest": SHA1 if sha1 else SHA256, "scheme": scheme, **oddities}
    return signed(holder or international(kind), attributes, content=content, **fields)
