"""Keeps known secrets out of any text that leaves the process.

Code avoids putting a secret in a message in the first place. This is the net below that, for
servers that echo a request back in their error text.
"""

import re
from collections import deque
from urllib.parse import quote, quote_plus

from signbridge.message import Message, with_values_changed

_MASK = "[hidden]"
_TOO_SHORT = 5  # masking shorter strings would shred ordinary words
_SIGNED_PARAMETER = re.compile(r"\b(sig|akid|uid|password|api-auth|sessionId|X-Amz-[\w-]+)=[^\s&]+")

_lasting: set[str] = set()
_sessions: deque[str] = deque(maxlen=64)


def conceal(value: str, *, lasting: bool = True) -> str:
    """Register a secret, and return it. Session tokens are not lasting, so they cannot pile up."""
    if len(value) > _TOO_SHORT:
        spellings = {value, quote(value, safe=""), quote_plus(value)}
        if lasting:
            _lasting.update(spellings)
        else:
            _sessions.extend(spellings)
    return value


def holds_secret(text: str) -> bool:
    return any(secret in text for secret in (*_lasting, *_sessions))


def scrub(text: str) -> str:
    """A `Message` stays one, with its values scrubbed, unless a secret runs across several of its parts."""
    if isinstance(text, Message):
        scrubbed = with_values_changed(text, lambda _, value: scrub(value) if isinstance(value, str) else value)
        plain = scrub(str(scrubbed))
        return scrubbed if plain == scrubbed else plain
    if holds_secret(text):
        for secret in sorted((*_lasting, *_sessions), key=len, reverse=True):
            text = text.replace(secret, _MASK)
    return _SIGNED_PARAMETER.sub(rf"\1={_MASK}", text)
