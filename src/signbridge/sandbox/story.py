"""The demo's story: what people do at the three services, and what they then see happen."""

import asyncio
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, TypeVar

from signbridge.sandbox import envelopes, pdfs
from signbridge.sandbox.documents import Paper
from signbridge.sandbox.notebooks import Item
from signbridge.sandbox.suite import NOTEBOOK, Sandbox

T = TypeVar("T")

OLENA, TARAS, REVIEWER = "olena.koval@example.org", "taras.bondar@example.org", "reviewer@example.org"


class Story:
    def __init__(self, sandbox: Sandbox, say: Callable[[str], None]) -> None:
        self._sandbox = sandbox
        self._documents, self._notebooks = sandbox.documents, sandbox.notebooks
        self._say = say

    def bring(self, filename: str, data: bytes) -> None:
        """Put someone's own file in Paperless. An envelope keeps its signatures, and a PDF gets a pretend one."""
        name = PurePath(filename.encode(errors="replace").decode()).stem.removesuffix(".pdf")
        if data[:1] != b"\x30":
            if b"%PDF-" not in data[:1024]:
                raise ValueError("it is neither a PDF nor a signature envelope")
            self._documents.add(name, data, signers=[OLENA], awaiting=[TARAS], protected=b"/Encrypt" in data)
            return
        try:
            pdf, signatures, digest = envelopes.open_envelope(data)
        except (ValueError, TypeError, KeyError):
            raise ValueError("it is not a signature envelope that can be read") from None
        if pdf is None or b"%PDF-" not in pdf[:1024] or not signatures:
            raise ValueError("the envelope holds no signed PDF")
        more: dict[str, Any] = {"digest": digest} if digest else {}
        self._documents.add(name, pdf, signatures=signatures, protected=b"/Encrypt" in pdf, **more)

    def routes(self) -> list[dict[str, Any]]:
        """Only the first document is reviewed, to keep the story short."""
        if not self._documents.papers:
            self._documents.add("Договір про передачу матеріалів", signers=[OLENA], awaiting=[TARAS])
            self._documents.add("Safety induction record", signers=[TARAS], withsign="no content")
        self._first.tags = 1
        route = {"notebook": NOTEBOOK, "page": "Signed documents/{year}-{month}"}
        return [{**route, "tags": [0], "reviewers": [REVIEWER]}, {**route, "review": False}]

    async def play(self) -> None:
        documents = list(self._documents.papers.values())
        for paper in documents:
            self._say(f"Paperless holds “{paper.name}”, signed.")
        async with asyncio.timeout(120 + 10 * len(documents)):
            for paper in documents:
                item = await _until(lambda: self._entry_of(paper))  # noqa: B023 (used at once)
                self._say(f"Filed “{item.filename}” on {item.page and item.page.path}.")
            await asyncio.gather(self._late_signature(), self._review(), self._round_trip())

    @property
    def _first(self) -> Paper:
        return next(iter(self._documents.papers.values()))

    def _entry_of(self, paper: Paper) -> Item | None:
        return next((item for item in self._notebooks.items.values() if f"paperless:{paper.id} " in item.caption), None)

    async def _late_signature(self) -> None:
        if TARAS in self._first.shares and (item := self._entry_of(self._first)):
            self._documents.sign(self._first, TARAS)
            self._say(f"Taras signs “{self._first.name}” too.")
            await _until(lambda: item.version > 1)
            self._say("The same entry now holds both signatures, as version 2.")

    async def _review(self) -> None:
        annotate, item = self._sandbox.annotate, self._entry_of(self._first)
        if self._first.protected or item is None or not self._first.pdf.startswith(b"%PDF-"):
            return
        copy = await _until(lambda: next((each for each in annotate.uploads if each.readers), None))
        annotate.note(copy, REVIEWER, "Does this cover shipping costs?", subject="the materials")
        self._say("A reviewer writes a note on the copy in A.nnotate: “Does this cover shipping costs?”")
        await _until(lambda: any("shipping" in comment.text for comment in item.comments))
        self._notebooks.comment(item, "Yes, see clause 4.", by="Olena Koval")
        self._say("The note is now a comment in the notebook. Olena answers there: “Yes, see clause 4.”")
        await _until(lambda: any("clause 4" in note["notetext"] for note in copy.notes))
        self._say("Her answer has reached the reviewer in A.nnotate.")

    async def _round_trip(self) -> None:
        page, pdf = self._notebooks.page("Protocols"), pdfs.make_pdf("Protocol 7")
        order = self._notebooks.attach(page, "Протокол 7.pdf", pdf, f"Final version. #sign {TARAS}", by="Olena Koval")
        self._say(f"Olena attaches “{order.filename}” with the caption “{order.caption}”.")
        paper = await _until(
            lambda: next((p for p in self._documents.papers.values() if p.pdf == pdf and p.shares), None)
        )
        self._documents.sign(paper, TARAS)
        self._say("Paperless has asked Taras to sign it, and he does.")
        await _until(lambda: any(comment.text.startswith("Complete") for comment in order.comments))
        self._say("The signed protocol is filed on Olena's page, and a comment tells her so.")


async def _until(seen: Callable[[], T | None]) -> T:
    while not (found := seen()):
        await asyncio.sleep(0.1)
    return found
