"""A verdict in words: what the state's own verification sheet shows of each signature."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

from signbridge.message import joined, msg
from signbridge.signatures.verdicts import Integrity, Revocation, SignatureVerdict, TimeSource, Trust, Validity

VALIDITY = {
    Validity.VALID: msg("valid"),
    Validity.INDETERMINATE: msg("indeterminate"),
    Validity.INVALID: msg("invalid"),
}
_INTEGRITY = {Integrity.INTACT: msg("intact"), Integrity.BROKEN: msg("broken"), Integrity.UNCHECKED: msg("unchecked")}
_TRUST = {Trust.TRUSTED: msg("trusted"), Trust.UNTRUSTED: msg("untrusted"), Trust.UNCHECKED: msg("trust unchecked")}
_REVOCATION = {
    Revocation.GOOD: msg("not revoked at the time of signing"),
    Revocation.REVOKED: msg("revoked at the time of signing"),
    Revocation.UNKNOWN: msg("not known"),
}


def standing(verdict: SignatureVerdict) -> str:
    """Such as "intact, trusted"."""
    return joined(", ", [_INTEGRITY[verdict.integrity], trust_in_words(verdict)])


def trust_in_words(verdict: SignatureVerdict) -> str:
    return _TRUST[verdict.trust]


def facts(verdict: SignatureVerdict, zone: tzinfo = UTC) -> dict[str, str]:
    """By label, without those that are not known. The tax number is among them, unless the verdict is without it."""
    provable_until = verdict.provable_until if verdict.validity == Validity.VALID else None
    rows: dict[str, str] = {
        msg("Why"): verdict.reason,
        msg("Provable until"): _exact(provable_until, zone) if provable_until else "",
        msg("Tax number"): verdict.tax_number,
        msg("Organisation"): verdict.organisation,
        msg("Company code"): verdict.company_code,
        msg("Position"): verdict.position,
        msg("Time"): time_of_signing(verdict, zone),
        msg("Broken timestamps"): str(verdict.broken_timestamps or ""),
        msg("Revocation"): _REVOCATION[verdict.revocation],
        msg("Issuer"): verdict.issuer,
        msg("Serial number"): verdict.serial,
        msg("Algorithm"): verdict.algorithm,
        msg("Where"): _where(verdict),
    }
    return {label: text for label, text in rows.items() if text}


def time_of_signing(verdict: SignatureVerdict, zone: tzinfo = UTC) -> str:
    """The time, and what shows that it is true."""
    if verdict.signed_at is None or verdict.time_source is None:
        return msg("not stated")
    time = _exact(verdict.signed_at, zone)
    if verdict.time_source == TimeSource.CLAIMED:
        if verdict.stamped_at is None:
            return msg("{time}, as the signer claims; not stamped", time=time)
        stamp = _exact(verdict.stamped_at, zone)
        return msg("{time}, as the signer claims; an unverified timestamp says {stamp}", time=time, stamp=stamp)
    stamped = {
        TimeSource.SIGNATURE_TIMESTAMP: msg("{time}, stamped: a timestamp on the signature", time=time),
        TimeSource.CONTENT_TIMESTAMP: msg("{time}, stamped: a timestamp on the content", time=time),
        TimeSource.UNVERIFIED_TIMESTAMP: msg(
            "{time}, from a timestamp whose maker is not known to be trusted", time=time
        ),
    }[verdict.time_source]
    if verdict.claimed_at in (None, verdict.signed_at):
        return stamped
    return joined("; ", [stamped, msg("the signer claims {time}", time=_exact(verdict.claimed_at or 0, zone))])


def _where(verdict: SignatureVerdict) -> str:
    if verdict.countersigns:
        return msg("a counter-signature: it signs another signature")
    if verdict.embedded:
        return msg("inside the PDF")
    return msg("envelope {number} from the outside", number=verdict.layer) if verdict.layer > 1 else ""


def _exact(seconds: float, zone: tzinfo) -> str:
    time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
    with suppress(OverflowError):  # a file can claim the year 1 or 9999, which not every zone can show
        time = time.astimezone(zone)
    return joined(" ", [time.date(), f"{time:%H:%M:%S %Z}"])
