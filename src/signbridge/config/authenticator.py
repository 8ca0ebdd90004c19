"""An authenticator's set-up key, in the forms that sites and apps show it, and the codes that it makes."""

import hashlib
import re
import warnings
from dataclasses import dataclass, field
from urllib.parse import parse_qsl

from signbridge.domain.secrets import conceal
from signbridge.message import msg

_ALGORITHMS = ("sha1", "sha256", "sha512")
_COPY_AGAIN = msg("copy the set-up key again, or give its whole otpauth:// link")


@dataclass(frozen=True, slots=True)
class Authenticator:
    #: In base32.
    key: str = field(repr=False)
    digits: int = 6
    period: int = 30
    algorithm: str = "sha1"

    def code(self, at: float) -> int:
        import pyotp

        with warnings.catch_warnings(action="ignore"):  # pyotp objects to short keys, but Paperless chose it
            totp = pyotp.TOTP(self.key, digits=self.digits, digest=getattr(hashlib, self.algorithm))
            return int(totp.generate_otp(int(at // self.period)))


def read_authenticator(text: str) -> Authenticator:
    """From a set-up key or an otpauth:// link. Raises ValueError with a cause that quotes none of it."""
    link = re.fullmatch(r"<?(otpauth[\w-]*)://(\w*)[^?]*\??(.*?)>?", text.strip(), re.IGNORECASE)
    if not link:
        return Authenticator(_key(text))
    if link[1].lower() != "otpauth":
        raise ValueError(
            msg("is an app's export of several keys; give this account's own set-up key or otpauth:// link")
        )
    if link[2].lower() != "totp":
        raise ValueError(msg("is not a link for time-based codes, which starts with otpauth://totp/"))
    given = {name.lower(): value for name, value in parse_qsl(link[3].replace("&amp;", "&"))}
    if "secret" not in given:
        raise ValueError(msg("is a link with no secret= in it; {advice}", advice=_COPY_AGAIN))
    algorithm = given.get("algorithm", "sha1").lower().replace("-", "")
    if algorithm not in _ALGORITHMS:
        raise ValueError(msg("is a link whose algorithm is not one of: {choices}", choices=", ".join(_ALGORITHMS)))
    digits = _number(given.get("digits", "6"), "digits", range(6, 11))
    period = _number(given.get("period", "30"), "period", range(1, 3601))
    return Authenticator(_key(given["secret"]), digits, period, algorithm)


def _key(text: str) -> str:
    key = re.sub(r"[\s-]", "", text).rstrip("=")
    if key.isdigit() and len(key) < 16:
        raise ValueError(msg("should be the authenticator's base32 set-up key, not a six-digit code"))
    if stray := re.search(r"[^A-Za-z2-7]", key):
        raise ValueError(
            msg(
                "is not base32: character {place} is none of A to Z and 2 to 7; {advice}",
                place=stray.start() + 1,
                advice=_COPY_AGAIN,
            )
        )
    if len(key) < 16 or len(key) % 8 in (1, 3, 6):  # no whole number of bytes is written in that many letters
        raise ValueError(
            msg("has {count} characters, which no base32 set-up key has; {advice}", count=len(key), advice=_COPY_AGAIN)
        )
    return conceal(conceal(key).upper())


def _number(text: str, name: str, allowed: range) -> int:
    if not (re.fullmatch(r"[0-9]{1,4}", text) and int(text) in allowed):
        raise ValueError(
            msg(
                "is a link whose {name}= is not a number from {least} to {most}",
                name=name,
                least=allowed[0],
                most=allowed[-1],
            )
        )
    return int(text)
