"""A verdict in words: what the state's own verification sheet shows of each signature."""

from datetime import UTC, datetime, timedelta

from signbridge.signatures.verdicts import SignatureVerdict, TimeSource, Trust

_SOURCES = {
    TimeSource.SIGNATURE_TIMESTAMP: "stamped: a timestamp on the signature",
    TimeSource.CONTENT_TIMESTAMP: "stamped: a timestamp on the content",
    TimeSource.CLAIMED: "as the signer claims",
    TimeSource.UNVERIFIED_TIMESTAMP: "from a timestamp whose maker is not known to be trusted",
}


def standing(verdict: SignatureVerdict) -> str:
    """Such as "intact, trusted"."""
    return f"{verdict.integrity}, {trust_in_words(verdict)}"


def trust_in_words(verdict: SignatureVerdict) -> str:
    return "trust unchecked" if verdict.trust == Trust.UNCHECKED else verdict.trust.value


def facts(verdict: SignatureVerdict) -> dict[str, str]:
    """By label, without those that are not known. The tax number is among them, unless the verdict is without it."""
    rows = {
        "Why": verdict.reason,
        "Tax number": verdict.tax_number,
        "Organisation": verdict.organisation,
        "Company code": verdict.company_code,
        "Position": verdict.position,
        "Time": _time(verdict),
        "Issuer": verdict.issuer,
        "Serial number": verdict.serial,
        "Algorithm": verdict.algorithm,
        "Where": "inside the PDF" if verdict.embedded else f"envelope {verdict.layer} from the outside",
    }
    if verdict.layer == 1 and not verdict.embedded:
        del rows["Where"]
    return {label: text for label, text in rows.items() if text}


def _time(verdict: SignatureVerdict) -> str:
    if verdict.signed_at is None or verdict.time_source is None:
        return "not stated"
    text = f"{_utc(verdict.signed_at)}, {_SOURCES[verdict.time_source]}"
    if verdict.time_source == TimeSource.CLAIMED:
        stamp = verdict.stamped_at
        return f"{text}; not stamped" if stamp is None else f"{text}; an unverified timestamp says {_utc(stamp)}"
    if verdict.claimed_at is not None and verdict.claimed_at != verdict.signed_at:
        return f"{text}; the signer claims {_utc(verdict.claimed_at)}"
    return text


def _utc(seconds: float) -> str:
    return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S} UTC"
