"""What was found out about one signature. Importing this loads none of the verifier."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from signbridge.message import msg

UNKNOWN_SIGNER = msg("unknown signer")


class Integrity(StrEnum):
    INTACT = "intact"
    BROKEN = "broken"
    UNCHECKED = "unchecked"


class Trust(StrEnum):
    TRUSTED = "trusted"
    UNTRUSTED = "untrusted"
    UNCHECKED = "unchecked"


class Revocation(StrEnum):
    GOOD = "good"
    REVOKED = "revoked"
    UNKNOWN = "unknown"


class Validity(StrEnum):
    """From best to worst."""

    VALID = "valid"
    INDETERMINATE = "indeterminate"
    INVALID = "invalid"


class TimeSource(StrEnum):
    #: Any trusted timestamp that covers the signature: an archive or PDF document timestamp counts too.
    SIGNATURE_TIMESTAMP = "signature timestamp"
    CONTENT_TIMESTAMP = "content timestamp"
    CLAIMED = "claimed"
    UNVERIFIED_TIMESTAMP = "unverified timestamp"


@dataclass(frozen=True, slots=True)
class SignatureVerdict:
    """Times are Unix seconds. It is stored as JSON, so a new field needs a default."""

    #: A hash of the signature value, so it is the same in every envelope that carries it.
    id: str
    signer: str = UNKNOWN_SIGNER
    integrity: Integrity = Integrity.UNCHECKED
    trust: Trust = Trust.UNCHECKED
    #: One sentence that says what is missing or wrong. It is empty if nothing is.
    reason: str = ""
    #: A trusted timestamp's time if there is one, otherwise the claimed time.
    signed_at: float | None = None
    time_source: TimeSource | None = None
    claimed_at: float | None = None
    stamped_at: float | None = None
    organisation: str = ""
    position: str = ""
    #: Personal data, as is a sole trader's company code. No other field holds either: see `without_tax_number`.
    tax_number: str = field(default="", repr=False)
    company_code: str = field(default="", repr=False)
    issuer: str = ""
    serial: str = ""
    #: The SHA-256 of the signer's certificate.
    certificate: str = ""
    #: When the signer's certificate expires.
    certificate_ends: float | None = None
    algorithm: str = ""
    digest_algorithm: str = ""
    signature_algorithm: str = ""
    digest: str = ""
    #: Whether the signed digest is the content's; None if that cannot be told.
    matches_content: bool | None = None
    #: 1 for the outermost envelope.
    layer: int = 1
    #: Whether it is inside a PDF.
    embedded: bool = False
    #: Whether the PDF goes on after this signature, and no later intact signature covers the rest.
    content_added: bool = False
    #: The one answer for a person. `reason` explains it.
    validity: Validity = Validity.INDETERMINATE
    #: What the evidence says of the signer's chain at the time of signing.
    revocation: Revocation = Revocation.UNKNOWN
    #: When the certificate behind the newest proof ends. None if there is no proof.
    provable_until: float | None = None
    #: When a valid verdict stops being true. It is `provable_until`, unless the revocation evidence runs out sooner.
    valid_until: float | None = None
    #: How many of its timestamps are damaged, or do not match what they should cover.
    broken_timestamps: int = 0
    #: For a counter-signature, the id of the signature that it signs.
    countersigns: str = ""
    #: For a signature in a container: the entry that holds it, and the entries that it signs.
    entry: str = ""
    covers: tuple[str, ...] = ()
    #: For a signature in a PDF, what later revisions did: "none", "harmless", "changed" or "unknown".
    pdf_changes: str = ""

    def at_most(self, validity: Validity, reason: str) -> "SignatureVerdict":
        """This verdict after one more fault, such as a changed page. The graver fault gives the reason."""
        is_doubted = self.integrity != Integrity.INTACT or self.trust == Trust.UNTRUSTED
        if self.validity == Validity.INVALID or (validity == self.validity and is_doubted):
            return self
        provable_until = None if validity == Validity.INVALID else self.provable_until
        return replace(self, validity=validity, reason=reason, provable_until=provable_until, valid_until=None)

    def without_tax_number(self) -> "SignatureVerdict":
        is_personal = len(self.company_code) > 8 or self.company_code == self.tax_number
        return replace(self, tax_number="", company_code="" if is_personal else self.company_code)
