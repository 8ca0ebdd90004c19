"""The documents in the Paperless stand-in, and what people do to them."""

import random
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from signbridge.sandbox import envelopes, pdfs

ACCOUNT = "lab@example.org"
#: What the published server takes for an address: no apostrophe, and a hyphen only in the domain's first label.
_ADDRESS = re.compile(r"[\w%+.-]+@[a-z0-9-]+(\.[a-z0-9]+)*\.[a-z]{2,}", re.ASCII)
_SHARE_GAP = 10


@dataclass(slots=True)
class Paper:
    id: int
    name: str
    pdf: bytes
    digest: bytes
    #: Unix milliseconds.
    time: int
    author: str = ACCOUNT
    tags: int = 0
    protected: bool = False
    shares: dict[str, int] = field(default_factory=dict)
    signatures: list[bytes] = field(default_factory=list)
    signed_by_account: bool = False
    in_bin: bool = False
    #: False for one that this account may no longer see.
    accessible: bool = True
    #: What `withsign` answers; see `signed_file`.
    withsign: str = "envelope"
    src: str = "2026/01"

    def row(self) -> dict[str, Any]:
        status = (2 if self.signed_by_account else 1 if self.shares else 0) + 10 * self.in_bin
        return {
            "id": self.id,
            "hash": envelopes.listed_form(self.digest),
            "size": len(self.pdf),
            "time": self.time,
            "type": int(self.protected),
            "src": self.src,
            "name": self.name.replace("<", "&#60;").replace(">", "&#62;"),
            "author": self.author,
            "status": status,
            "tags": self.tags,
            "signed": self.signed_by_account,
            **({"shares": self.shares} if self.shares else {}),
        }

    def record(self) -> dict[str, Any]:
        """Unlike a search's row, it has `shares` even when there are none."""
        return {**self.row(), "shares": self.shares}

    def signed_file(self) -> bytes:
        if not self.signatures:
            return self.pdf
        variants: dict[str, Callable[[], bytes]] = {
            "envelope": lambda: envelopes.make_envelope(self.pdf, self.signatures),
            "indefinite": lambda: envelopes.make_envelope(self.pdf, self.signatures, indefinite=True),
            "embedded": lambda: pdfs.with_embedded_signatures(self.pdf, self.signatures),
            "no content": lambda: envelopes.make_envelope(None, self.signatures),
            "too few": lambda: envelopes.make_envelope(self.pdf, self.signatures[:-1]),
            "original": lambda: self.pdf,
            "damaged": lambda: envelopes.make_envelope(pdfs.damaged(self.pdf), self.signatures),
            "cut short": lambda: envelopes.make_envelope(self.pdf, self.signatures)[:-40],
            "empty": lambda: b"",
            "html": lambda: b"<!doctype html><title>Paperless</title>",
        }
        return variants[self.withsign]()


class Documents:
    def __init__(self, now: Callable[[], float]) -> None:
        self.papers: dict[int, Paper] = {}
        #: The address and document of each e-mail that sharing has sent.
        self.mail: list[tuple[str, int]] = []
        self._shared_at: dict[tuple[str, int], float] = {}
        self._now = now
        self._chance = random.Random(1)

    def add(
        self,
        name: str,
        pdf: bytes | None = None,
        *,
        signers: Iterable[str] = (),
        awaiting: Iterable[str] = (),
        age: float = 0,
        **more: Any,
    ) -> Paper:
        """A document, shared with `signers`, who have signed, and with those it is `awaiting`."""
        doc_id = 1001 + len(self.papers)
        pdf = pdfs.make_pdf(f"{name} ({doc_id})") if pdf is None else pdf
        fields = {"digest": envelopes.fingerprint(pdf), "time": int((self._now() - age) * 1000), **more}
        paper = self.papers[doc_id] = Paper(doc_id, name, pdf, **fields)
        paper.shares = dict.fromkeys(awaiting, 0)
        for address in signers:
            self.sign(paper, address, at=paper.time / 1000)
        return paper

    def sign(
        self, paper: Paper, address: str, *, name: str = "", unlisted: bool = False, at: float | None = None
    ) -> None:
        """No timestamp changes. An `unlisted` signature, such as a company seal, changes nothing at all."""
        name = name or address.partition("@")[0].replace(".", " ").title()
        nonce = f"{paper.id} {len(paper.signatures)}"
        paper.signatures.append(envelopes.make_signature(name, paper.digest, self._now() if at is None else at, nonce))
        if address == ACCOUNT and not unlisted:
            paper.signed_by_account = True
        elif not unlisted:
            paper.shares[address] = 3

    def share(self, paper: Paper, addresses: Iterable[str]) -> bool:
        """Some addresses are dropped without a word. False if none is left, or one was given a moment ago."""
        given = dict.fromkeys(each.lower() for each in addresses)
        letters = [(each, paper.id) for each in given if _ADDRESS.fullmatch(each) and each != ACCOUNT]
        ages = [self._now() - self._shared_at[each] for each in letters if each in self._shared_at]
        if not letters or any(0 <= age < _SHARE_GAP for age in ages):
            return False
        for letter in letters:
            paper.shares.setdefault(letter[0], 0)
            self._shared_at[letter] = self._now()
        self.mail += letters
        return True

    def take_off(self, paper: Paper, address: str) -> None:
        del paper.shares[address]

    def decline(self, paper: Paper, address: str) -> None:
        """The recipient puts it in their bin."""
        paper.shares[address] = paper.shares[address] % 10 + 10

    def newest_first(self, since: int, doc_list: str | None, *, shuffle_ties: bool) -> list[Paper]:
        wanted = {"docs": (False,), "trash": (True,)}.get(doc_list or "", (False, True))
        found = [paper for paper in self.papers.values() if paper.time >= since and paper.in_bin in wanted]
        if shuffle_ties:  # neighbours change places, as they do when a query plan has no tie-break
            found.sort(key=lambda paper: paper.id + self._chance.uniform(0, 50))
        return sorted(found, key=lambda paper: -paper.time)
