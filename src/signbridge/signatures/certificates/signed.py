"""What certificates, revocation lists and OCSP answers share: a body, an algorithm and a signature of the body."""

from signbridge.signatures.algorithms import SHA1, Scheme, scheme_of
from signbridge.signatures.ber import Element
from signbridge.signatures.certificates.keys import check_value, is_weak
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Broken, Malformed, Uncheckable

_REMEMBERED_KEYS = 16


class SignedBody:
    def __init__(self, body: Element, algorithm: Element, value: Element) -> None:
        self.algorithm, self._value = algorithm, value
        self._body = body.raw
        self._results: dict[bytes, bool] = {}

    def scheme(self) -> Scheme:
        return scheme_of(self.algorithm)

    def holds_under(self, key_info: bytes) -> bool:
        """Checks only the mathematics. Raises `Uncheckable` if an algorithm is unknown."""
        result = self._results.get(key_info)
        if result is None:
            result = self._check(key_info)
            if len(self._results) < _REMEMBERED_KEYS:
                self._results[key_info] = result
        return result

    def is_proven_by(self, key_info: bytes) -> bool:
        """Whether the signature holds, and neither its digest nor the key is weak."""
        try:
            return self.holds_under(key_info) and self.scheme().digest != SHA1 and not is_weak(key_info)
        except Uncheckable:
            return False

    def _check(self, key_info: bytes) -> bool:
        try:
            if bytes(self._value.body[:1]) != b"\0":  # the count of unused bits
                return False
            check_value(key_info, self.scheme(), Content(self._body), self._value.bits())
        except (Broken, Malformed):
            return False
        return True
