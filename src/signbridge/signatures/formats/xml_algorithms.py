"""The names that XML signatures give to digests and signature schemes."""

from signbridge.signatures.algorithms import GOST, SHA1, Digest, Family, Scheme
from signbridge.signatures.formats.xml_files import DS, Element, child, unsupported

_DSIG, _ENC = "http://www.w3.org/2000/09/xmldsig#", "http://www.w3.org/2001/04/xmlenc#"
_MORE, _MORE_2007, _MORE_2021 = (
    f"http://www.w3.org/{month}/xmldsig-more#" for month in ("2001/04", "2007/05", "2021/04")
)
_SHA2 = {f"sha{bits}": Digest(f"SHA-{bits}") for bits in (224, 256, 384, 512)}
_SHA3 = {f"sha3-{bits}": Digest(f"SHA3-{bits}") for bits in (256, 384, 512)}
_UKRAINIAN = {"gost34311": GOST, **{f"dstu7564-{bits}": Digest(f"Kupyna-{bits}") for bits in (256, 384, 512)}}

_DIGESTS = {
    f"{_DSIG}sha1": SHA1,
    **{prefix + name: digest for prefix in (_ENC, _MORE) for name, digest in (_SHA2 | _UKRAINIAN).items()},
    **{_MORE_2007 + name: digest for name, digest in _SHA3.items()},
}
_SCHEMES = {
    f"{_DSIG}rsa-sha1": Scheme(Family.RSA, SHA1),
    f"{_MORE}ecdsa-sha1": Scheme(Family.PLAIN_ECDSA, SHA1),
    f"{_MORE_2021}eddsa-ed25519": Scheme(Family.ED25519, _SHA2["sha512"]),
    **{f"{_MORE}dstu4145-{name}": Scheme(Family.DSTU, digest) for name, digest in _UKRAINIAN.items()},
    **{f"{_MORE}rsa-{name}": Scheme(Family.RSA, digest) for name, digest in _SHA2.items()},
    **{f"{_MORE}ecdsa-{name}": Scheme(Family.PLAIN_ECDSA, digest) for name, digest in _SHA2.items()},
    **{f"{_MORE_2021}ecdsa-{name}": Scheme(Family.PLAIN_ECDSA, digest) for name, digest in _SHA3.items()},
    **{
        f"{_MORE_2007}{name}-rsa-MGF1": Scheme(Family.PSS, digest, mask_digest=digest, salt_length=int(name[-3:]) // 8)
        for name, digest in (_SHA2 | _SHA3).items()
    },
}


def digest_in(parent: Element) -> Digest:
    """The one that its DigestMethod names."""
    name = child(parent, f"{DS}DigestMethod").get("Algorithm", "")
    if name not in _DIGESTS:
        raise unsupported(name)
    return _DIGESTS[name]


def scheme_in(signed_info: Element) -> Scheme:
    name = child(signed_info, f"{DS}SignatureMethod").get("Algorithm", "")
    if name not in _SCHEMES:
        raise unsupported(name)
    return _SCHEMES[name]
