"""Random changes to bytes, DER, XML and PDF syntax, for the fuzzer. `chance` is a `random.Random`."""

import base64
import re

from signbridge.sandbox import der
from signbridge.signatures import ber
from signbridge.signatures.errors import Malformed

WORDS = (
    *(b"\0\0", b"\x30\x80", b"\x24\x80", b"\x84\xff\xff\xff\xff", b"\x7f" * 9, b"99991231235959Z", b"00010101000000Z"),
    *(b"/ByteRange [0 1 2 3]", b"/Contents <30>", b"endobj", b"%%EOF", b"/M (D:00010101000000+99'99')", b"9" * 30),
)
XML_WORDS = (
    b"<!-- -->",
    b"<?x y?>",
    b' Id="s"',
    b' xmlns=""',
    b' xmlns="x"',
    b' URI="#s"',
    b' URI="%ff"',
    b"&#0;",
    b"\xd1\x97",
)
PDF_WORDS = (b"null", b"0", b"-1", b"9" * 30, b"[]", b"<< >>", b"()", b"/Page", b"/Sig", b"true", b"%", b"q", b"Q")


def with_bytes_changed(data, chance):
    at = chance.randrange(len(data) + 1)
    other = chance.randrange(len(data) + 1)
    new = chance.choice([chance.randbytes(1), chance.randbytes(4), chance.choice(WORDS), data[other : other + 40], b""])
    return data[:at] + new + data[at + chance.choice([len(new), len(new), 0, 1, 50]) :]


def with_an_element_changed(data, chance):
    """The lengths around it are put right, so that the change gets past the outer readers."""
    try:
        element = ber.read(data)
        if element.tag == ber.OCTETS and bytes(element.body[:1]) == b"\x30":
            return der.octets(with_an_element_changed(bytes(element.body), chance))
        children = [bytes(each.raw) for each in element.children()] if element.tag & 0x20 else []
    except Malformed:
        return with_bytes_changed(data, chance)
    if children and chance.random() < 0.93:
        (at,) = chance.choices(range(len(children)), [len(each) ** 0.5 for each in children])
        children[at] = with_an_element_changed(children[at], chance)
        return der.element(element.tag, *children)
    body = bytes(element.body)
    bodies = (b"", chance.choice(WORDS), with_bytes_changed(body, chance), b"".join(children[::-1]))
    retagged = der.element(chance.choice([1, 2, 3, 4, 6, 0x17, 0x18, 0x1E, 0x30, 0x31, 0x80, 0xA0, 0xA1]), body)
    return chance.choice([b"", data * 2, retagged, *(der.element(element.tag, each) for each in bodies)])


def with_xml_changed(data, chance):
    tags = list(re.finditer(rb"<([\w:]+)([^<>]*)>(?=(.*?</\1>))", data, re.DOTALL))
    if not tags or chance.random() < 0.15:
        return with_bytes_changed(data, chance)
    tag = chance.choice(tags)
    before, element, after = data[: tag.start()], tag[0] + tag[3], data[tag.end(3) :]
    if encoded := re.fullmatch(
        rb"(MII\w(?:[A-Za-z0-9+/]{4})*(?:\w\w==|\w{3}=)?)(</.*)", tag[3]
    ):  # a certificate, token, answer or list
        inner = with_an_element_changed(base64.b64decode(encoded[1]), chance)
        return before + tag[0] + base64.b64encode(inner) + encoded[2] + after
    other, word = chance.choice(tags), chance.choice(XML_WORDS)
    edits = (b"", element * 2, other[0] + other[3], tag[0][:-1] + b"/>", b"<%s>" % tag[1] + tag[3])
    return before + chance.choice([*edits, tag[0] + word + tag[3], tag[0][:-1] + word + b">" + tag[3]]) + after


def with_a_pdf_word_changed(body, chance):
    words = re.findall(rb"\d+ 0 R|\S+", body)
    word = chance.choice(words)
    return body.replace(word, chance.choice([b"", *PDF_WORDS, *words, b"%d 0 R" % chance.randint(1, 12)]), 1)
