"""Reads XML safely, and writes the canonical form that XML signatures cover. Nothing outside the file is resolved."""

import binascii
from collections import defaultdict
from typing import Any

from lxml import etree

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.ber import Buffer
from signbridge.signatures.errors import Malformed, Uncheckable

#: An lxml element. Its stubs lack much of what canonicalisation needs.
Element = Any

DS = "{http://www.w3.org/2000/09/xmldsig#}"
_XML = "{http://www.w3.org/XML/1998/namespace}"
_INCLUSIVE, _INCLUSIVE_11 = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315", "http://www.w3.org/2006/12/xml-c14n11"
_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
CANONICALISATIONS = {
    *(_INCLUSIVE, _INCLUSIVE_11, _EXCLUSIVE),
    *(f"{_INCLUSIVE}#WithComments", f"{_INCLUSIVE_11}#WithComments", f"{_EXCLUSIVE}WithComments"),
}


class XmlBudget:
    """Counts the XML that is read and written for one file, since each reference can ask for all of it again."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, size: int) -> None:
        self._spent += size
        limits.enforce(self._spent, limits.XML_WORK_BYTES, "bytes of XML to process")


class XmlFile:
    def __init__(self, data: Buffer, budget: XmlBudget) -> None:
        limits.enforce(len(data), limits.XML_BYTES, "bytes in one XML file")
        budget.spend(len(data))
        self.root, self._budget = _parsed(bytes(data)), budget
        self._by_id: dict[str, list[Element]] = defaultdict(list)
        for element in self.root.iter(etree.Element):
            for value in {element.get(name) for name in ("Id", "ID", "id", f"{_XML}id")} - {None}:
                self._by_id[value].append(element)
        # A document's own `id` attributes may repeat, as long as no signature refers to one.
        for value, elements in self._by_id.items():
            if any(each.get("Id") == value for each in elements):
                self.with_id(value)

    def with_id(self, value: str) -> Element | None:
        found = self._by_id.get(value, [])
        if len(found) > 1:
            raise Malformed(f"its XML has a duplicate id, {value[:80]!r}")
        return found[0] if found else None

    def canonical(
        self, element: Element | None, method: Element | None, *, without: Element | None = None, comments: bool = True
    ) -> bytes:
        """`element` is None for the whole document, and `method` is None for the standard's default.

        `without` is an element to leave out, which is how a signature signs the document around it.
        """
        algorithm = _INCLUSIVE if method is None else method.get("Algorithm", "")
        listed = None if method is None else method.find(f"{{{_EXCLUSIVE}}}InclusiveNamespaces")
        prefixes = [] if listed is None else listed.get("PrefixList", "").split()
        if algorithm not in CANONICALISATIONS or "#default" in prefixes:
            raise unsupported(algorithm)
        is_exclusive = algorithm.startswith(_EXCLUSIVE)
        copy = self._copy(element, without)
        if element is not None and not is_exclusive:
            _inherit_xml_attributes(element, copy)
        try:
            return etree.tostring(
                copy.getroottree(),
                method="c14n",
                exclusive=is_exclusive,
                with_comments=comments and algorithm.endswith("WithComments"),
                inclusive_ns_prefixes=prefixes,
            )
        except etree.C14NError:
            raise Malformed("its XML has no canonical form") from None

    def _copy(self, element: Element | None, without: Element | None) -> Element:
        """As a document of its own. lxml canonicalises a part of a document wrongly if it has a default namespace."""
        top = self.root if element is None else element
        text = etree.tostring(top.getroottree() if element is None else top, encoding="utf-8", with_tail=False)
        self._budget.spend(len(text))
        copy = _parsed(text)
        if without is not None and top in without.iterancestors():
            twin = next(new for old, new in zip(top.iter(), copy.iter(), strict=True) if old is without)
            _remove(twin)
        return copy


def unsupported(algorithm: str) -> Uncheckable:
    return Uncheckable(
        msg("The signature uses an XML algorithm or transform that is not allowed: {name}.", name=algorithm[:200])
    )


def child(parent: Element, tag: str) -> Element:
    """The only child of this name. With two, readers could differ on which one counts."""
    found = parent.findall(tag)
    if len(found) != 1:
        raise Malformed(f"its XML has {len(found)} {tag.rpartition('}')[2]} elements where it must have one")
    return found[0]


def text_of(element: Element) -> str:
    """All of it, even where a comment splits it."""
    return str(element.xpath("string()")).strip()


def decoded(element: Element) -> bytes:
    """Its base64 text. Text that is not base64 gives no bytes, which match no digest and no signature."""
    try:
        return binascii.a2b_base64(text_of(element))
    except ValueError:
        return b""


def _parsed(data: bytes) -> Element:
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False))
    except etree.XMLSyntaxError as error:
        raise Malformed(f"its XML is not well formed, at line {error.lineno}") from None
    if root.getroottree().docinfo.doctype:  # type: ignore[union-attr]
        raise Malformed("its XML has a DOCTYPE, which could change the text or refer to other files")
    return root


def _inherit_xml_attributes(element: Element, copy: Element) -> None:
    for ancestor in element.iterancestors():
        for name in (f"{_XML}lang", f"{_XML}space", f"{_XML}base"):
            if name in ancestor.attrib and name not in copy.attrib:
                copy.set(name, ancestor.get(name))


def _remove(element: Element) -> None:
    """lxml would also remove the text that follows the element."""
    parent, previous, tail = element.getparent(), element.getprevious(), element.tail or ""
    if previous is None:
        parent.text = (parent.text or "") + tail
    else:
        previous.tail = (previous.tail or "") + tail
    parent.remove(element)
