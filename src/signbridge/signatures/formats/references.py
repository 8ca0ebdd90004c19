"""Checks the references by which an XML signature or an ASiC manifest covers other data."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote, unquote_plus

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.algorithms import Digest
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Broken, Uncheckable
from signbridge.signatures.formats.xml_algorithms import digest_in
from signbridge.signatures.formats.xml_files import (
    CANONICALISATIONS,
    DS,
    Element,
    XmlBudget,
    XmlFile,
    child,
    decoded,
    unsupported,
)

_ENVELOPED = "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
_ELSEWHERE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|//")


@dataclass(slots=True)
class Checked:
    """What some references showed."""

    #: The container's entries that they name, whether or not the digests match.
    entries: list[str] = field(default_factory=list)
    digests: list[Digest] = field(default_factory=list)
    faults: list[Broken | Uncheckable] = field(default_factory=list)

    @property
    def fault(self) -> Broken | Uncheckable | None:
        """Evidence of a change outweighs whatever is unknown."""
        return min(self.faults, key=lambda each: isinstance(each, Uncheckable), default=None)


class Resolver:
    """Finds what the references in one XML file point to: a part of that file, or an entry of its container."""

    def __init__(self, data: memoryview, entries: Mapping[str, Content], budget: XmlBudget) -> None:
        self.file, self._entries, self._budget = XmlFile(data, budget), entries, budget

    def entry_name(self, reference: Element) -> str | None:
        """Programs differ on how they escape a name."""
        uri = reference.get("URI", "")
        spellings: Iterable[Callable[[str], str]] = (unquote, str, unquote_plus)
        names = (unicodedata.normalize("NFC", spell(uri)).removeprefix("./").removeprefix("/") for spell in spellings)
        return None if uri.startswith("#") else next((name for name in names if name in self._entries), None)

    def element(self, reference: Element) -> Element | None:
        """The part of this file that it points to, if it points to one."""
        uri = reference.get("URI")
        if uri == "":
            return self.file.root
        return self.file.with_id(unquote(uri[1:])) if uri and uri.startswith("#") else None

    def check(self, references: list[Element]) -> Checked:
        limits.enforce(len(references), limits.RECORDS, "references in one signature")
        checked = Checked()
        for reference in references:
            name = self.entry_name(reference)
            checked.entries += [name] if name else []
            try:
                checked.digests.append(digest := digest_in(reference))
                if self.content(reference).digest(digest) != decoded(child(reference, f"{DS}DigestValue")):
                    raise Broken(
                        msg("The file “{name}” is not what was signed.", name=name)
                        if name
                        else msg("The XML is not what was signed.")
                    )
            except (Broken, Uncheckable) as fault:
                checked.faults.append(fault)
        return checked

    def content(self, reference: Element, default_method: Element | None = None) -> Content:
        """The bytes that it covers. `default_method` canonicalises XML for which the reference names no method."""
        transforms = reference.findall(f"{DS}Transforms/{DS}Transform")
        signature = None
        if transforms and transforms[0].get("Algorithm") == _ENVELOPED:
            signature, transforms = next(reference.iterancestors(f"{DS}Signature"), None), transforms[1:]
        for number, transform in enumerate(transforms):
            if number or transform.get("Algorithm") not in CANONICALISATIONS:
                raise unsupported(transform.get("Algorithm", ""))
        method, uri = transforms[0] if transforms else default_method, reference.get("URI")
        if name := self.entry_name(reference):
            entry = self._entries[name]
            return Content(XmlFile(entry.data, self._budget).canonical(None, method)) if transforms else entry
        if (element := self.element(reference)) is not None:
            return Content(self.file.canonical(element if uri else None, method, without=signature, comments=False))
        raise self._not_found(uri or "")

    def streamed(self, reference: Element, default_method: Element | None) -> memoryview:
        """The same bytes, for a digest that cannot be remembered. Digesting costs about a sixteenth of parsing XML."""
        data = self.content(reference, default_method).data
        self._budget.spend(len(data) // 16)
        return data

    def _not_found(self, uri: str) -> Broken | Uncheckable:
        name = unquote(uri)[:200]
        if uri.startswith("#xpointer("):
            return unsupported(name)
        if uri.startswith("#"):
            return Broken(msg("The part “{name}” of the XML was signed, and is missing.", name=name))
        if self._entries and uri and not _ELSEWHERE.match(uri):
            return Broken(msg("The file “{name}” was signed, and is missing from the container.", name=name))
        return Uncheckable(
            msg("The signature covers “{name}”, which is outside this file and was not read.", name=name)
        )
