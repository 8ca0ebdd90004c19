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
class View:
    """What one of the further accounts has of a document. The first account's is in the paper itself."""

    #: When it was shared with this account, in Unix milliseconds. None for the paper's own time.
    time: int | None = None
    tags: int = 0
    in_bin: bool = False
    accessible: bool = True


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
    #: False for one that the first account may no longer see.
    accessible: bool = True
    #: What `withsign` answers; see `signed_file`.
    withsign: str = "envelope"
    src: str = "2026/01"
    #: By the further accounts' addresses. They see what they wrote, and what is shared with them.
    views: dict[str, View] = field(default_factory=dict)
    signed_by_author: bool = False
    #: For good: nobody can list or fetch it.
    deleted: bool = False

    def view(self, login: str) -> View | None:
        """None if it is not among this account's documents. The first account also has all that outsiders wrote."""
        if self.deleted:
            return None
        if login == ACCOUNT:
            is_anothers = self.author in self.views and login not in self.shares
            return None if is_anothers else View(self.time, self.tags, self.in_bin, self.accessible)
        if login != self.author and login not in self.shares:
            return None
        view = self.views.setdefault(login, View())
        view.time = self.time if view.time is None else view.time
        return view

    def row(self, login: str = ACCOUNT) -> dict[str, Any]:
        view = self.view(login) or View()
        by_further = self.signed_by_author if login == self.author else self.shares.get(login, 0) % 10 == 3
        signed = self.signed_by_account if login == ACCOUNT else by_further
        status = (2 if signed else 1 if self.shares else 0) + 10 * view.in_bin
        return {
            "id": self.id,
            "hash": envelopes.listed_form(self.digest),
            "size": len(self.pdf),
            "time": view.time,
            "type": int(self.protected),
            "src": self.src,
            "name": self.name.replace("<", "&#60;").replace(">", "&#62;"),
            "author": self.author,
            "status": status,
            "tags": view.tags,
            "signed": signed,
            **({"shares": self.shares} if self.shares else {}),
        }

    def record(self, login: str = ACCOUNT) -> dict[str, Any]:
        """Unlike a search's row, it has `shares` even when there are none."""
        return {**self.row(login), "shares": self.shares}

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
        #: The addresses of the further accounts.
        self.logins: set[str] = set()
        #: Makes a signature from a signer's name, a digest, a time and a nonce.
        self.make_signature: Callable[[str, bytes, float, str], bytes] = envelopes.make_signature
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
        if paper.author in self.logins:
            paper.views.setdefault(paper.author, View())
        for address in signers:
            self.sign(paper, address, at=paper.time / 1000)
        return paper

    def sign(
        self, paper: Paper, address: str, *, name: str = "", unlisted: bool = False, at: float | None = None
    ) -> None:
        """No timestamp changes. An `unlisted` signature, such as a company seal, changes nothing at all."""
        name = name or address.partition("@")[0].replace(".", " ").title()
        nonce = f"{paper.id} {len(paper.signatures)}"
        paper.signatures.append(self.make_signature(name, paper.digest, self._now() if at is None else at, nonce))
        if address == ACCOUNT and not unlisted:
            paper.signed_by_account = True
            if address in paper.shares:
                paper.shares[address] = 3
        elif address == paper.author and address in self.logins and not unlisted:
            paper.signed_by_author = True
        elif not unlisted:
            paper.shares[address] = 3

    def share(self, paper: Paper, addresses: Iterable[str], by: str = ACCOUNT) -> bool:
        """Some addresses are dropped without a word. False if none is left, or one was given a moment ago."""
        given = dict.fromkeys(each.lower() for each in addresses)
        letters = [(each, paper.id) for each in given if _ADDRESS.fullmatch(each) and each != by]
        ages = [self._now() - self._shared_at[each] for each in letters if each in self._shared_at]
        if not letters or any(0 <= age < _SHARE_GAP for age in ages):
            return False
        for letter in letters:
            if letter[0] in self.logins and letter[0] not in paper.shares:
                paper.views[letter[0]] = View(int(self._now() * 1000))
            paper.shares.setdefault(letter[0], 0)
            self._shared_at[letter] = self._now()
        self.mail += letters
        return True

    def take_off(self, paper: Paper, address: str) -> None:
        del paper.shares[address]

    def decline(self, paper: Paper, address: str) -> None:
        """The recipient puts it in their bin."""
        paper.shares[address] = paper.shares[address] % 10 + 10

    def delete(self, paper: Paper) -> None:
        paper.deleted = True

    def newest_first(
        self, since: int, doc_list: str | None, *, shuffle_ties: bool, login: str = ACCOUNT
    ) -> list[Paper]:
        wanted = {"docs": (False,), "trash": (True,)}.get(doc_list or "", (False, True))
        found = [
            (view.time or 0, paper)
            for paper in self.papers.values()
            if (view := paper.view(login)) and (view.time or 0) >= since and view.in_bin in wanted
        ]
        if shuffle_ties:  # neighbours change places, as they do when a query plan has no tie-break
            found.sort(key=lambda each: each[1].id + self._chance.uniform(0, 50))
        return [paper for _, paper in sorted(found, key=lambda each: -each[0])]
