"""What one OCSP answer or one revocation list says of one certificate, in a form that both share."""

from dataclasses import dataclass

from signbridge.signatures.times import CLOCK_TOLERANCE

#: Reason codes. Every reason but these two revokes a certificate for good.
HOLD, RELEASE = 6, 8
#: The holder's or the authority's key was stolen. RFC 3161 assumes so when no reason is given.
_COMPROMISES = (1, 2, None)


@dataclass(frozen=True, slots=True)
class Event:
    time: float
    reason: int | None

    @property
    def is_final(self) -> bool:
        return self.reason not in (HOLD, RELEASE)

    @property
    def is_compromise(self) -> bool:
        return self.reason in _COMPROMISES


@dataclass(frozen=True, slots=True)
class History:
    events: tuple[Event, ...]
    issued_at: float
    next_update: float | None
    #: Why an event may be missing from this history. Empty if the issuer would have stated every event.
    gap: str = ""
    #: Whether the issuer says that it still reports on this certificate after its expiry.
    outlasts_expiry: bool = False

    @property
    def fresh_until(self) -> float:
        """The last moment that this history speaks for."""
        return max(self.issued_at + CLOCK_TOLERANCE, self.next_update or 0)

    def in_force_at(self, moment: float) -> Event | None:
        """Replays the events up to that moment. No release undoes a revocation."""
        past = sorted((each for each in self.events if each.time <= moment), key=lambda each: each.time)
        return next((each for each in past if each.is_final), past[-1] if past else None)
