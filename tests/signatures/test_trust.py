"""Trust is a chain of valid authorities up to one that the user named, at the time of signing."""

import base64
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from signbridge.sandbox import authority, der, envelopes
from signbridge.sandbox.authority import extension, for_issuing, for_signing, issue
from signbridge.signatures import limits
from signbridge.signatures.errors import Malformed
from signbridge.signatures.trust_files import load_authorities
from tests.signatures import kit
from tests.signatures.kit import ADA, SANDBOX, THEN, YEAR, signed, trusting, usual, verdict

ROOT, CA = authority.root(), authority.issuing()
PAST, FUTURE, AROUND = (0, THEN - YEAR), (THEN + YEAR, THEN + 2 * YEAR), (THEN - 1, THEN + 1)


def under(issuer, *extensions, valid=authority.ALWAYS):
    return issue("Bob", issuer, extensions or for_signing(), valid)


def under_new_authority(*extensions, issuer=ROOT, valid=authority.ALWAYS):
    return under(issue("New CA", issuer, extensions or for_issuing(0), valid))


def under_own_root(name):
    root = issue(name, None, for_issuing(0), seed="forged")
    return replace(under(root), issuers=(root.certificate,))


def with_field(number, change):
    """Ada's certificate, changed outside the part that its issuer signed."""
    fields = kit.parts(ADA.certificate)
    fields[number] = change(fields[number])
    return replace(ADA, certificate=der.sequence(*fields))


def reissued(issuer, scheme, sign):
    """Ada's key and name under another issuer and algorithm."""
    version, serial, _, _, *rest, _ = kit.parts(kit.parts(ADA.certificate)[0])
    body = der.sequence(version, serial, scheme, issuer.name, *rest)
    certificate = der.sequence(body, scheme, der.bits(sign(body)))
    return replace(ADA, certificate=certificate, reference=der.sequence(issuer.name, serial))


TRUSTED = {
    "through an authority that it brings": lambda: ADA,
    "expired since": lambda: under(CA, valid=AROUND),
    "an issuer that has expired since": lambda: under_new_authority(valid=AROUND),
    "an unknown extension that is not critical": lambda: under(CA, extension("1.2.3", b"\5\0", critical=False)),
}
UNTRUSTED = {
    "a forged issuer": (lambda: under(replace(CA, secret=5)), "did not sign"),
    "a forged authority": (lambda: under_new_authority(issuer=replace(ROOT, secret=5)), "did not sign"),
    "a root of its own": (lambda: under_own_root("Own root"), "not among the trusted"),
    "a root with the trusted one's name": (lambda: under_own_root("Sandbox root (not a real one)"), "not among"),
    "signed by itself": (lambda: issue("Bob", None, for_signing()), "not among the trusted"),
    "a missing link": (lambda: replace(ADA, issuers=()), "not among the trusted"),
    "expired": (lambda: under(CA, valid=PAST), "had expired on 2022-11-14"),
    "not yet valid": (lambda: under(CA, valid=FUTURE), "was not valid until 2024-11-13"),
    "an expired issuer": (lambda: under_new_authority(valid=PAST), "“New CA” had expired"),
    "issued by a person": (lambda: under(ADA), "is not an authority"),
    "an issuer with no constraints": (lambda: under_new_authority(for_issuing(0)[0]), "is not an authority"),
    "an issuer that says it is none": (
        lambda: under_new_authority(extension("2.5.29.19", der.sequence(b"\1\1\0"))),
        "is not an authority",
    ),
    "an issuer whose key is for documents": (
        lambda: under_new_authority(*for_signing(), for_issuing(0)[1]),
        "is not an authority",
    ),
    "a path that is too long": (lambda: under_new_authority(issuer=CA), "so many authorities under it"),
    "a key for encryption": (lambda: under(CA, extension("2.5.29.15", b"\3\2\3\x08")), "not meant for signing"),
    "an unknown critical extension": (lambda: under(CA, extension("1.2.3", b"\5\0")), "a condition, 1.2.3,"),
    "name constraints": (
        lambda: under_new_authority(*for_issuing(0), extension("2.5.29.30", der.sequence(), critical=False)),
        "a condition, 2.5.29.30,",
    ),
    "a repeated extension": (lambda: under(CA, *for_signing(), *for_signing()), "repeats the extension"),
    "an unreadable extension": (lambda: under(CA, extension("2.5.29.15", b"\5\0")), "cannot be read in full"),
    "two algorithms": (lambda: with_field(1, lambda _: kit.ECDSA), "did not sign"),
    "unused bits": (lambda: with_field(2, lambda bits: kit.flipped(bits, 2)), "did not sign"),
    "an unknown algorithm": (lambda: reissued(CA, kit.UNKNOWN, CA.sign), "signs with an unknown algorithm"),
}


@pytest.mark.parametrize("case", TRUSTED)
def test_trusted(case):
    found = verdict(signed(TRUSTED[case]()), SANDBOX)
    assert (found.integrity, found.trust, found.validity) == ("intact", "trusted", "indeterminate")


@pytest.mark.parametrize("case", UNTRUSTED)
def test_intact_and_untrusted(case):
    make, why = UNTRUSTED[case]
    found = verdict(signed(make()), SANDBOX)
    assert (found.integrity, found.trust) == ("intact", "untrusted")
    assert why in found.reason


def test_with_no_authorities_trust_is_unchecked():
    found = verdict(signed(certificates=[ADA.certificate, CA.certificate, ROOT.certificate]))
    assert (found.integrity, found.trust) == ("intact", "unchecked")


def test_a_listed_person_is_found_but_is_no_authority():
    bare = signed(certificates=[])
    assert [verdict(bare, trusting(*listed)).trust for listed in ([ADA], [ADA, CA])] == ["untrusted", "trusted"]
    assert verdict(signed(under(ADA)), trusting(ADA)).trust == "untrusted"


def test_a_listed_root_must_itself_have_been_valid():
    root = issue("Old root", None, for_issuing(0), PAST)
    assert "had expired" in verdict(signed(under(root)), trusting(root)).reason


def test_with_no_time_a_certificate_must_be_valid_now():
    found = verdict(signed(under(CA, valid=AROUND), usual(at=None)), SANDBOX)
    assert (found.trust, found.signed_at) == ("untrusted", None)
    assert "nothing shows that the signature is older" in found.reason


def test_the_right_issuer_is_found_among_namesakes():
    expired = issue("Sandbox CA (not a real one)", ROOT, for_issuing(0), PAST)
    brought = [ADA.certificate, expired.certificate, CA.certificate]
    assert verdict(signed(certificates=brought), SANDBOX).trust == "trusted"


def test_sha1_earns_no_trust():
    ida = kit.international("rsa")
    assert verdict(kit.signed_with("rsa"), trusting(ida)).trust == "trusted"

    def sign(body):
        return kit.private_key("rsa").sign(body, padding.PKCS1v15(), hashes.SHA1())

    for data in (kit.signed_with("rsa", sha1=True), signed(reissued(ida, kit.algorithm("1.2.840.113549.1.1.5"), sign))):
        found = verdict(data, trusting(ida))
        assert (found.integrity, found.trust, "SHA-1" in found.reason) == ("intact", "untrusted", True)


def test_a_chain_has_a_limit():
    chain = [issue("Level 0", None, for_issuing(99))]
    while len(chain) < limits.CHAIN_LENGTH:
        chain.append(issue(f"Level {len(chain)}", chain[-1], for_issuing(99)))
    longest, too_long = (verdict(signed(under(issuer)), trusting(chain[0])) for issuer in chain[-2:])
    assert (longest.trust, too_long.trust) == ("trusted", "untrusted")
    assert "longer than the limit" in too_long.reason


def test_the_search_for_a_chain_has_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "CHAIN_STEPS", 5)
    loop = issue("Loop", None, for_issuing(99))
    each_others = [issue("Loop", loop, for_issuing(99), (0, 2 * THEN + day)).certificate for day in range(3)]
    bob = under(loop)
    assert "more possible issuers" in verdict(signed(bob, certificates=[bob.certificate, *each_others]), SANDBOX).reason


@pytest.mark.parametrize(
    "data",
    [
        authority.root_pem(),
        b"A comment\n" + authority.root_pem() * 2,
        ROOT.certificate,
        ADA.certificate + ROOT.certificate,
        base64.b64encode(ROOT.certificate),
        envelopes.signed_data(None, [ROOT.certificate], []),
    ],
    ids=["PEM", "a bundle", "DER", "several in DER", "base64", "PKCS 7"],
)
def test_authorities_come_from_files_and_folders(tmp_path, data):
    (tmp_path / "list").write_bytes(data)
    (tmp_path / "README").write_text("Renewed in May.")
    assert {verdict(signed(), load_authorities([path])).trust for path in (tmp_path, tmp_path / "list")} == {"trusted"}


@pytest.mark.parametrize(
    ("data", "why"), [(b"", "no certificate"), (signed(), "a signed document"), (None, "cannot read")], ids=range(3)
)
def test_a_path_that_gives_no_authority_is_refused(tmp_path, data, why):
    if data is not None:
        (tmp_path / "list").write_bytes(data)
    with pytest.raises(Malformed, match=why):
        load_authorities([tmp_path / "list"])
    with pytest.raises(Malformed, match="no certificate"):
        load_authorities([tmp_path])


def test_a_trust_file_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CERTIFICATES_IN_TRUST_FILE", 1)
    (tmp_path / "list").write_bytes(ROOT.certificate + CA.certificate)
    with pytest.raises(Malformed, match="too many certificates"):
        load_authorities([tmp_path / "list"])
