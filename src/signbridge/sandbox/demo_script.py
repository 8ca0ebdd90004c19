"""The demo's script: what people do at the services, and what they then see happen."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import PurePath
from typing import Any, TypeVar

from signbridge.sandbox import envelopes, pdfs
from signbridge.sandbox.documents import Paper
from signbridge.sandbox.notebooks import Item
from signbridge.sandbox.provider import HOUR
from signbridge.sandbox.suite import NOTEBOOK, Sandbox

T = TypeVar("T")

OLENA, TARAS, REVIEWER = "olena.koval@example.org", "taras.bondar@example.org", "reviewer@example.org"
#: Her certificate has been revoked.
IRYNA = "iryna.melnyk@example.org"
_CAUGHT = "The damaged download was caught: the entry holds the sound original, in an envelope that signbridge built."


@dataclass(slots=True)
class _Nested(Paper):
    """Its outer signatures are on an envelope, so the file cannot be made again from the PDF."""

    file: bytes = b""

    def signed_file(self) -> bytes:
        return self.file


@dataclass(frozen=True, slots=True)
class _Typed:
    """What the made-up people are called, and what they type."""

    olena: str = "Olena Koval"
    taras: str = "Taras Bondar"
    iryna: str = "Iryna Melnyk"
    notebook: str = NOTEBOOK
    folder: str = "Signed documents"
    record: str = "Safety induction record"
    loan: str = "Equipment loan"
    phrase: str = "the materials"
    question: str = "Does this cover shipping costs?"
    answer: str = "Yes, see clause 4."
    page: str = "Protocols"
    order: str = "Final version. #sign"


_TYPED = {
    "en": _Typed(),
    "uk": _Typed(
        olena="Олена Коваль",
        taras="Тарас Бондар",
        iryna="Ірина Мельник",
        notebook="Записи лабораторії",
        folder="Підписані документи",
        record="Журнал інструктажу з безпеки",
        loan="Акт передачі обладнання",
        phrase="матеріали",
        question="Чи входить сюди вартість доставки?",
        answer="Так, дивіться пункт 4.",
        page="Протоколи",
        order="Остаточна редакція. #підпис",
    ),
}


class DemoScript:
    def __init__(self, sandbox: Sandbox, say: Callable[[str], None], language: str = "en") -> None:
        self._typed = _TYPED[language]
        sandbox.notebooks.books[0].name = self._typed.notebook
        self._sandbox = sandbox
        self._documents, self._notebooks = sandbox.documents, sandbox.notebooks
        self._say = say
        #: The documents that were signed with the provider's certificates, and so will get long-term files.
        self._provable: dict[int, Paper] = {}
        self._revoked: Paper | None = None

    def bring(self, filename: str, data: bytes) -> None:
        """Put someone's own file in Paperless. An envelope keeps its signatures, and a PDF gets a pretend one."""
        name = PurePath(filename.encode(errors="replace").decode()).stem.removesuffix(".pdf")
        if data[:1] != b"\x30":
            if b"%PDF-" not in data[:1024]:
                raise ValueError("it is neither a PDF nor a signature envelope")
            self._sign(self._documents.add(name, data, awaiting=[TARAS], protected=b"/Encrypt" in data), OLENA)
            return
        pdf, layers = _opened(data)
        signatures = [each for layer in layers for each in layer]
        if b"%PDF-" not in pdf[:1024] or not signatures:
            raise ValueError("the envelope holds no signed PDF")
        paper = self._documents.add(name, pdf, signatures=signatures, protected=b"/Encrypt" in pdf)
        if len(layers) > 1:
            same = {each.name: getattr(paper, each.name) for each in fields(paper) if each.init}
            self._documents.papers[paper.id] = _Nested(**same, file=data)

    def routes(self) -> list[dict[str, Any]]:
        """Only the first document is reviewed, to keep the demo short. The last one's download is damaged."""
        papers = self._documents.papers.values()
        if not papers:
            self._sign(self._documents.add("Договір про передачу матеріалів", awaiting=[TARAS]), OLENA)
            self._revoked = self._signed_after_revocation()
            self._sign(self._documents.add(self._typed.record), TARAS)
        if not (plain := [each for each in papers if not isinstance(each, _Nested)]):
            plain = [self._documents.add(self._typed.record)]
            self._sign(plain[0], TARAS)
        plain[-1].withsign = "damaged"
        self._first.tags = 1
        route = {"notebook": self._typed.notebook, "page": self._typed.folder + "/{year}-{month}"}
        return [{**route, "tags": [0], "reviewers": [REVIEWER]}, {**route, "review": False}]

    async def play(self) -> None:
        documents = list(self._documents.papers.values())
        for paper in documents:
            self._say(f"Paperless holds “{paper.name}”, signed.")
            if paper.withsign == "damaged":
                self._say("Its download will be damaged: the right length, with one bit of the PDF changed.")
        async with asyncio.timeout(120 + 10 * len(documents)):
            for paper in documents:
                item = await _until(partial(self._entry_of, paper))
                self._say(f"Filed “{item.filename}” on {item.page and item.page.path}.")
                if paper.withsign == "damaged":
                    is_sound = envelopes.open_envelope(item.data)[0] == paper.pdf
                    self._say(_CAUGHT if is_sound else "The damaged download was filed. Please report this.")
            await asyncio.gather(self._late_signature(), self._review(), self._round_trip())

    async def proof(self) -> tuple[Item, Item]:
        """Waits for the long-term files. Returns one document's filing, and its long-term entry."""
        papers = list(self._provable.values())
        async with asyncio.timeout(60 + 10 * len(papers)):
            entries = [await _until(partial(self._long_term_entry_of, paper)) for paper in papers]
        asked = self._sandbox.provider.counts
        self._say(f"The provider has given {asked['timestamp']} timestamps and {asked['ocsp']} revocation answers.")
        self._say(f"That proof is filed as a second entry beside each filing, such as “{entries[0].filename}”.")
        if self._revoked:
            self._say(f"“{self._revoked.name}” gets none: Iryna's certificate had been revoked before she signed it.")
        return await _until(partial(self._entry_of, papers[0])), entries[0]

    @property
    def _first(self) -> Paper:
        return next(iter(self._documents.papers.values()))

    def _sign(self, paper: Paper, address: str) -> None:
        self._documents.sign(paper, address, name=self._typed.olena if address == OLENA else self._typed.taras)
        self._provable[paper.id] = paper

    def _signed_after_revocation(self) -> Paper:
        provider, paper = self._sandbox.provider, self._documents.add(self._typed.loan)
        provider.revoke(provider.person(self._typed.iryna), provider.now() - HOUR)
        self._documents.sign(paper, IRYNA, name=self._typed.iryna)
        return paper

    def _entry_of(self, paper: Paper) -> Item | None:
        return next((item for item in self._notebooks.items.values() if f"paperless:{paper.id} " in item.caption), None)

    def _long_term_entry_of(self, paper: Paper) -> Item | None:
        """None until it holds every signature."""
        marked = (item for item in self._notebooks.items.values() if f"evidence-of:{paper.id} " in item.caption)
        return next((item for item in marked if len(_opened(item.data)[1][0]) == len(paper.signatures)), None)

    async def _late_signature(self) -> None:
        if TARAS in self._first.shares and (item := self._entry_of(self._first)):
            self._sign(self._first, TARAS)
            self._say(f"Taras signs “{self._first.name}” too.")
            await _until(lambda: item.version > 1)
            self._say("The same entry now holds both signatures, as version 2.")

    async def _review(self) -> None:
        annotate, typed, item = self._sandbox.annotate, self._typed, self._entry_of(self._first)
        if self._first.protected or item is None or not self._first.pdf.startswith(b"%PDF-"):
            return
        copy = await _until(lambda: next((each for each in annotate.uploads if each.readers), None))
        annotate.note(copy, REVIEWER, typed.question, subject=typed.phrase)
        self._say(f"A reviewer writes a note on the copy in A.nnotate: “{typed.question}”")
        await _until(lambda: any(typed.question in comment.text for comment in item.comments))
        self._notebooks.comment(item, typed.answer, by=typed.olena)
        self._say(f"The note is now a comment in the notebook. Olena answers there: “{typed.answer}”")
        await _until(lambda: any(typed.answer in note["notetext"] for note in copy.notes))
        self._say("Her answer has reached the reviewer in A.nnotate.")

    async def _round_trip(self) -> None:
        page, pdf = self._notebooks.page(self._typed.page), pdfs.make_pdf("Protocol 7")
        order = self._notebooks.attach(
            page, "Протокол 7.pdf", pdf, f"{self._typed.order} {TARAS}", by=self._typed.olena
        )
        self._say(f"Olena attaches “{order.filename}” with the caption “{order.caption}”.")
        paper = await _until(
            lambda: next((p for p in self._documents.papers.values() if p.pdf == pdf and p.shares), None)
        )
        self._sign(paper, TARAS)
        self._say("Paperless has asked Taras to sign it, and he does.")
        await _until(lambda: any("[sb1 complete" in comment.text for comment in order.comments))
        self._say("The signed protocol is filed on Olena's page, and a comment tells her so.")


def _opened(data: bytes) -> tuple[bytes, list[list[bytes]]]:
    """What the innermost envelope holds, and the signatures of each layer."""
    layers = []
    while data[:1] == b"\x30":
        try:
            content, signatures, _ = envelopes.open_envelope(data)
        except (ValueError, TypeError, KeyError):
            raise ValueError("it is not a signature envelope that can be read") from None
        data = content or b""
        layers.append(signatures)
    return data, layers


async def _until(seen: Callable[[], T | None]) -> T:
    while not (found := seen()):
        await asyncio.sleep(0.1)
    return found
