"""python -m bench.long_term: a full check of a CAdES-X Long file, and of long revocation lists."""

import time
from collections.abc import Callable

from bench.rig import report
from signbridge.sandbox import authority, der, envelopes, revocation
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.revocation.evidence import read_evidence
from signbridge.signatures.signers import REVOCATION_VALUES
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verify import verify_file

CONTENT = b"The quick brown fox jumps over the lazy dog"
SIGNED_AT = 1_700_000_000
SIGNER = authority.person("Ada")
TRUSTED = Authorities([Certificate(authority.root().certificate)])


def measure() -> None:
    stamped, x_long = _signed(), _signed(der.attribute(REVOCATION_VALUES, _answers()))
    without = _best(lambda: _check(stamped, "indeterminate"), turns=200)
    full = _best(lambda: _check(x_long, "valid"), turns=200)
    figure = f"{full * 1000:.1f} ms, {full / without:.1f} times the {without * 1000:.1f} ms without revocation"
    report("A full check of an X Long file", figure, "6 times", full <= 6 * without)

    short, long = (_with_list(stamped, count) for count in (10_000, 100_000))
    figure = f"{long * 1000:.0f} ms, {long / short:.1f} times a list of 10,000"
    report("A list of 100,000 revoked certificates", figure, "about 10", long < 13 * short)


def _signed(*unsigned: bytes) -> bytes:
    """Like Diia's: a timestamp on the content, and one on the signature."""
    digest = authority.gost(CONTENT)
    on_content = der.attribute(envelopes.CONTENT_TIMESTAMP, envelopes.make_timestamp(digest, SIGNED_AT))
    attributes = [*envelopes.attributes_for(SIGNER, digest), on_content]
    value = SIGNER.sign(der.element(0x31, *sorted(attributes)))
    token = envelopes.make_timestamp(authority.gost(value), SIGNED_AT)
    record = envelopes.record(
        SIGNER, attributes, value, [der.attribute(envelopes.SIGNATURE_TIMESTAMP, token), *unsigned]
    )
    return envelopes.signed_data(CONTENT, [SIGNER.certificate, *SIGNER.issuers], [record])


def _answers() -> bytes:
    answers = []
    for about in (SIGNER, authority.issuing(), authority.stamping()):
        responder = authority.issue("Responder", about.issuer, authority.for_answering())
        answers.append(revocation.basic_response(responder, [revocation.single_answer(about, SIGNED_AT)], SIGNED_AT))
    return der.sequence(der.element(0xA1, der.sequence(*answers)))


def _with_list(signed: bytes, count: int) -> float:
    """The time to read a list, verify it and find the signer, who is its last entry."""
    serials = [*range(2**150, 2**150 + count - 1), SIGNER.serial]
    listed = revocation.make_crl(authority.issuing(), SIGNED_AT, [revocation.Event(each, 0) for each in serials])
    return _best(lambda: _check(signed, "invalid", listed), turns=5)


def _check(signed: bytes, wanted: str, listed: bytes = b"") -> None:
    (verdict,) = verify_file(signed, None, TRUSTED, *[read_evidence(listed)] if listed else [])
    if verdict.validity != wanted:
        raise SystemExit(f"The signature should be {wanted}, and is {verdict.validity}: {verdict.reason}")


def _best(job: Callable[[], None], turns: int) -> float:
    """In CPU seconds."""
    times = []
    for _ in range(turns):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return min(times)


if __name__ == "__main__":
    measure()
