"""Signed bytes, which are digested once for each algorithm however many signed them."""

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.algorithms import Digest, Hasher
from signbridge.signatures.ber import Buffer


class Content:
    """Calls that are given the same Content share its digests."""

    def __init__(self, data: Buffer) -> None:
        self.data = memoryview(data)
        self._digests: dict[Digest, bytes] = {}
        #: How far each algorithm has read. The signatures of a PDF cover ever longer parts of it.
        self._progress: dict[Digest, tuple[int, Hasher]] = {}

    def digest(self, algorithm: Digest) -> bytes:
        if algorithm not in self._digests:
            self._digests[algorithm] = self._compute(algorithm)
        return self._digests[algorithm]

    def whole(self) -> bytes:
        """A copy of all the signed bytes, for EdDSA, which cannot work from a digest."""
        return bytes(self.data)

    def excerpt(self, length: int, then: slice = slice(0, 0)) -> "Content":
        """The first `length` bytes, followed by the bytes in the range `then`."""
        return _Excerpt(self, length, self.data[then])

    def _compute(self, algorithm: Digest) -> bytes:
        return self._state_at(len(self.data), algorithm).digest()

    def _state_at(self, length: int, algorithm: Digest) -> Hasher:
        done, state = self._progress.get(algorithm, (0, None))
        if state is None or done > length:
            limits.enforce(len(self._progress.keys() | {algorithm}), limits.DIGESTS, msg("digest algorithms"))
            done, state = 0, algorithm.new()
        state.update(self.data[done:length])
        self._progress[algorithm] = length, state
        return state.copy()


class _Excerpt(Content):
    def __init__(self, source: Content, length: int, rest: memoryview) -> None:
        super().__init__(source.data[:length])
        self._source, self._rest = source, rest

    def whole(self) -> bytes:
        return b"".join([self.data, self._rest])

    def _compute(self, algorithm: Digest) -> bytes:
        state = self._source._state_at(len(self.data), algorithm)
        state.update(self._rest)
        return state.digest()
