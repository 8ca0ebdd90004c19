"""Whatever the readers are given, they answer or raise an error of ours."""

import base64
import json
from contextlib import suppress
from datetime import UTC

from hypothesis import example, given, settings
from hypothesis import strategies as st

from signbridge.domain.archive.filing_caption import filing_caption
from signbridge.domain.captions import CAPTION_LIMIT, file_name
from signbridge.domain.documents import Document
from signbridge.domain.errors import Unreadable
from signbridge.domain.markers import FilingMarker, read_export_marker, read_filing_marker
from signbridge.domain.routing.routes import Route
from signbridge.domain.seals import Seal, read_seal
from signbridge.domain.signatures import Signature
from signbridge.domain.signed_file import SignedFile, as_offered, signatures_of
from signbridge.domain.signing.orders import read_order
from signbridge.domain.text import from_html, inert, one_line
from signbridge.sandbox import envelopes, pdfs
from signbridge.services.annotate import replies as annotate
from signbridge.services.labarchives import replies as labarchives
from signbridge.services.messages import parse_json
from signbridge.services.paperless import replies as paperless
from signbridge.signatures.envelopes import build_envelope, read_envelope
from signbridge.signatures.errors import Malformed

PDF = pdfs.make_pdf("x")
SIGNATURE = envelopes.make_signature("Ада", bytes(32), 1.8e9, "")
ENVELOPES = [SIGNATURE, *(envelopes.make_envelope(PDF, [SIGNATURE], indefinite=each) for each in (False, True))]
XML = b"""<?xml version="1.0" encoding="UTF-8"?><entries><entry><eid>a=</eid><version>2</version>
<created-at>2031-03-04T10:15:30Z</created-at><attach-file-size>5</attach-file-size><caption>c</caption>
<comments><comment><cid>1</cid><the-comment>&lt;p&gt;hi</the-comment></comment></comments></entry></entries>"""
KEYS = """id name time size shares tags resourceDTO description tagList text meta notes gid replies replyid notetext
    date code owner members annotators visibility match type srcname""".split()  # noqa: SIM905
PIECES = [
    "#sign ",
    "[sb1 ",
    "paperless:1 sigs:1 sha256:",
    "0" * 64,
    "]",
    "<",
    ">",
    "&#",
    ";",
    "@",
    "a.bc",
    "\ud800",
    "/",
    "9" * 5000,
]

wild_text = st.lists(st.text() | st.sampled_from(PIECES), max_size=8).map("".join)
leaves = st.none() | st.booleans() | st.integers() | st.floats() | wild_text
leaves |= st.sampled_from(["sb1-paperless-1", "2027-01-01", base64.b64encode(SIGNATURE).decode()])
wild_json = st.recursive(leaves, lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(KEYS), inner))
many = settings(max_examples=300)


@st.composite
def mangled(draw, samples):
    data = bytearray(draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(1, 4))):
        at, new = draw(st.integers(0, len(data))), draw(st.binary(max_size=3))
        data[at : at + draw(st.sampled_from([len(new), len(new), len(new), 0, 10**6]))] = new
    return bytes(data)


def assert_storable(value):
    """SQLite and the log refuse lone surrogates."""
    assert not isinstance(value, Exception)
    json.dumps(value, ensure_ascii=False, default=lambda o: {k: getattr(o, k) for k in o.__slots__}).encode()


@many
@given(mangled(ENVELOPES))
def test_envelopes(data):
    file = as_offered(data, Document(1, size=len(PDF), hash="x"), ())
    assert file is None or file.data == data or read_envelope(data).is_chunked
    with suppress(Malformed, Unreadable):
        envelope = read_envelope(data)
        assert_storable(signatures_of([envelope]))
        assert signatures_of([read_envelope(build_envelope(PDF, [envelope]))]) == signatures_of([envelope])


@many
@given(mangled([XML]))
def test_labarchives_replies(data):
    with suppress(Unreadable):
        assert_storable(labarchives.parse(data).entries)


@given(wild_json)
def test_json_replies(value):
    readers = [paperless.read_documents, paperless.read_document, paperless.read_tags, annotate.read_notes]
    readers += [lambda said: annotate.read_listing(said, "a@example.org"), lambda said: [*annotate.read_users(said)]]
    readers += [lambda said: signatures_of(paperless.read_signatures(said))]
    for read in readers:
        for shape in (value, [value], {"notes": value}):
            with suppress(Unreadable):
                assert_storable(read(shape))


@given(mangled([b'{ members : ["a"], "notes": [[{"gid": 1}]] }', b"[" * 5000]))
def test_broken_json(data):
    for parse in (parse_json, lambda raw: annotate.parse(raw.decode(errors="replace"))):
        with suppress(Unreadable):
            assert isinstance(parse(data), dict | list | str | int | float | None)


@many
@given(wild_text)
@example("&#" + "9" * 5000)
def test_captions_from_outside(text):
    assert_storable([read_order(text), read_filing_marker(text), read_export_marker(text), read_seal(from_html(text))])


@many
@given(
    wild_text,
    st.lists(wild_text, min_size=1, max_size=12),
    st.lists(wild_text, max_size=12),
    st.floats(allow_nan=False),
)
def test_our_own_captions_and_names_hold_whatever_goes_in(title, names, awaited, time):
    document = Document(10**17, one_line(title), created=time, shares=dict.fromkeys(map(one_line, awaited), False))
    signatures = tuple(Signature(str(n), one_line(name), signed_at=time) for n, name in enumerate(names))
    caption = filing_caption(document, SignedFile(b"", "a" * 64, signatures, mismatch=True), UTC)
    assert len(caption.encode()) <= CAPTION_LIMIT
    assert read_filing_marker(caption) == FilingMarker(document.id, len(names), "a" * 64)
    assert read_order(caption) is None
    name = file_name(document)
    assert name.endswith(".pdf") and 4 < len(name.encode()) <= 255 and "/" not in name
    assert len(path := Route(page="A/{title}").page_path(document, UTC)) == 2 and all(path)


@many
@given(wild_text)
def test_a_seal_survives_the_trip_through_a_notebook(text):
    assert read_seal(from_html(str(Seal.over("key", f"Note: {inert(text)}")))).fits
