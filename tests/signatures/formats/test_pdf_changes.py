"""What later revisions did to a signed PDF. The comparison is called directly, without its child process."""

from io import BytesIO

import pytest

from signbridge.signatures.formats.pdf_changes.child import results
from signbridge.signatures.formats.pdf_changes.kinds import Change
from tests.signatures.formats.pdf_kit import (
    CONTRACT,
    IN_THE_MARGIN,
    OVER_THE_PRICE,
    PRICE,
    catalog,
    contract,
    field,
    font,
    packed,
    page,
    stream,
    updated,
)

HIGHER = stream(PRICE.replace(b"100", b"900"))
SIGNATURE = b"<< /Type /Sig /SubFilter /ETSI.CAdES.detached /ByteRange [0 1 2 3] /Contents <30> %s >>"
PICTURE = stream(b"1 g 0 0 200 50 re f", b"/Subtype /Form /BBox [0 0 200 50]")
BUYER = b"[300 50 500 100]"


def with_signature_field(box, value=SIGNATURE % b""):
    return {
        1: catalog(fields=b"6 0 R 7 0 R 8 0 R 10 0 R", form=b"/SigFlags 3 /DR << /Font << /Helv 5 0 R >> >>"),
        3: page(annotations=b"10 0 R"),
        10: field(b"second", b"/Sig", b"/V 11 0 R /AP << /N 12 0 R >>", box),
        11: value,
        12: PICTURE,
    }


def with_annotation(kind, box, more=b""):
    return {3: page(annotations=b"10 0 R"), 10: b"<< /Subtype /%s /Rect %s %s >>" % (kind, box, more)}


def certified(level=None, lock=b""):
    """The objects of a contract whose seller has certified it, or has locked fields."""
    method, terms = (b"FieldMDP", lock) if lock else (b"DocMDP", b"/P %d" % level)
    reference = b"/Reference [<< /TransformMethod /%s /Data 1 0 R /TransformParams << %s >> >>]" % (method, terms)
    return {8: field(b"buyer", b"/Sig", b"/V 9 0 R", BUYER), 9: SIGNATURE % reference}


def change(before, after):
    return dict(results(after, [len(before)]))[len(before)]


FILLED = {6: field(b"empty", more=b"/V (Kyiv) /AP << /N 12 0 R >>"), 12: PICTURE}
RETYPED = {7: field(b"sum", more=b"/V (900)", box=b"[72 500 250 520]")}
NOTE = with_annotation(b"Text", OVER_THE_PRICE)
UPDATES = {
    Change.NOTHING_VISIBLE: {
        "every object written again": CONTRACT,
        "content compressed and renumbered": {3: page(contents=b"[10 0 R]"), 10: packed(PRICE), 4: None},
        "content wrapped": {3: page(contents=b"[10 0 R 4 0 R 11 0 R]"), 10: stream(b"q"), 11: stream(b"Q")},
        "content spaced anew": {4: stream(PRICE.replace(b" Td ", b"\r\nTd % a comment\n"))},
        "content that paints nothing added": {
            4: stream(b"1 0 0 1 0 0 cm %s q BT ET Q" % PRICE.replace(b"72", b"72.0"))
        },
        "a font named": {5: font(more=b"/Name /F1")},
        "numbers rounded": {3: page(b"/Rotate 0 /CropBox [0 0 595.28 842.0] /Tabs /S", box=b"0 0 595.28 842.0")},
        "a font that is not used": {3: page(fonts=b"/F1 5 0 R /F2 10 0 R"), 10: font(b"Courier")},
        "metadata": {1: catalog(b"/Metadata 10 0 R /Version /2.0 /Extensions << >>"), 10: stream(b"<x/>")},
        "validation data": {1: catalog(b"/DSS << /VRI << >> >>")},
        "a field made read-only": {6: field(b"empty", more=b"/Ff 1")},
        "an object that nothing uses": {10: HIGHER},
        "a timestamp": with_signature_field(b"[0 0 0 0]", b"<< /SubFilter /ETSI.RFC3161 >>"),
    },
    Change.SIGNATURE_ADDED: {
        "invisible": with_signature_field(b"[0 0 0 0]"),
        "visible": with_signature_field(IN_THE_MARGIN),
        "in its field": {
            8: field(b"buyer", b"/Sig", b"/V 9 0 R /AP << /N 12 0 R >>", BUYER),
            9: SIGNATURE % b"",
            12: PICTURE,
        },
    },
    Change.OTHER: {
        "a script": {1: catalog(b"/OpenAction << /S /JavaScript /JS (x) >>")},
        "a script on the page": {3: page(b"/AA << /O << /S /JavaScript /JS (x) >> >>")},
        "a signature's picture with no signature": with_signature_field(IN_THE_MARGIN, b"null"),
        "content that is no stream": {3: page(contents=b"[4 0 R 5 0 R]")},
        "content that restores too soon": {4: stream(b"Q " + PRICE)},
        "an XFA form": {1: catalog(form=b"/XFA 10 0 R"), 10: stream(b"<x/>")},
        "fields to be redrawn": {1: catalog(form=b"/NeedAppearances true")},
        "a field drawn anew": {7: CONTRACT[7][:-2] + b"/AP << /N 12 0 R >> >>", 12: PICTURE},
        "a false parent that turns the page": {3: page().replace(b"2 0 R", b"10 0 R"), 10: b"<< /Rotate 180 >>"},
        "a false count of pages": {2: b"<< /Type /Pages /Kids [3 0 R] /Count 0 >>"},
    },
    Change.FORM_FILLED: {"an empty field": FILLED},
    Change.ANNOTATED: {
        "a note": NOTE,
        "a highlight": with_annotation(b"Highlight", OVER_THE_PRICE),
        "a stamp in the margin": with_annotation(b"Stamp", IN_THE_MARGIN),
    },
    Change.SIGNATURE_OVER_TEXT: {
        "over the price": with_signature_field(OVER_THE_PRICE),
        "over a field's value": with_signature_field(b"[72 500 250 520]"),
        "over half the page": with_signature_field(b"[0 0 595 450]"),
    },
    Change.UNREADABLE: {
        "a key given twice": {3: page(b"/Contents 10 0 R"), 10: HIGHER},
        "a dictionary closed by one bracket": {3: page().replace(b">> >>", b">> >x")},
        "pages in a circle": {2: b"<< /Type /Pages /Kids [2 0 R] /Count 1 >>"},
    },
    Change.FIELD_REPLACED: {"another sum": RETYPED, "no sum": {3: page().replace(b"7 0 R", b"")}},
    Change.TEXT_COVERED: {
        "by text": with_annotation(b"FreeText", OVER_THE_PRICE),
        "by a white box": with_annotation(b"Square", OVER_THE_PRICE, b"/IC [1 1 1]"),
        "by a new field": with_annotation(b"Widget", OVER_THE_PRICE, b"/FT /Tx /V (900,000)"),
    },
    Change.PAGE_CHANGED: {
        "content replaced": {4: HIGHER},
        "content added": {3: page(contents=b"[4 0 R 10 0 R]"), 10: HIGHER},
        "content freed": {4: None},
        "content commented out": {4: stream(b"% " + PRICE)},
        "font replaced": {5: font(more=b"/Encoding << /Differences [49 /nine] >>")},
        "cropped": {3: page(b"/CropBox [0 0 595 700]")},
        "cropped by a parent that it does not name": {
            2: b"<< /Type /Pages /Kids [3 0 R] /Count 1 /CropBox [0 0 595 700] >>",
            3: page().replace(b"/Parent 2 0 R", b""),
        },
        "turned by its parent": {2: b"<< /Type /Pages /Kids [3 0 R] /Count 1 /Rotate 180 >>"},
    },
    Change.PAGE_COUNT: {
        "added": {2: b"<< /Type /Pages /Kids [3 0 R 10 0 R] /Count 2 >>", 10: page()},
        "removed": {2: b"<< /Type /Pages /Kids [] /Count 0 >>"},
    },
}


@pytest.mark.parametrize("compressed", [False, True], ids=["tables", "streams"])
@pytest.mark.parametrize(
    ("objects", "expected"),
    [pytest.param(objects, kind, id=name) for kind, cases in UPDATES.items() for name, objects in cases.items()],
)
def test_each_kind_of_update(objects, expected, compressed):
    before = contract(compressed=compressed)
    assert change(before, updated(before, objects, compressed=compressed)) == expected


@pytest.mark.parametrize(
    ("terms", "objects", "expected"),
    [
        (certified(1), with_signature_field(b"[0 0 0 0]"), Change.FORBIDDEN),
        (certified(1), FILLED, Change.FORBIDDEN),
        (certified(1), UPDATES[Change.NOTHING_VISIBLE]["a timestamp"], Change.NOTHING_VISIBLE),
        (certified(1), UPDATES[Change.NOTHING_VISIBLE]["validation data"], Change.NOTHING_VISIBLE),
        (certified(2), with_signature_field(IN_THE_MARGIN), Change.SIGNATURE_ADDED),
        (certified(2), FILLED | RETYPED, Change.FORM_FILLED),
        (certified(2), NOTE, Change.FORBIDDEN),
        (certified(3), NOTE, Change.ANNOTATED),
        (certified(3), {4: HIGHER}, Change.PAGE_CHANGED),
        (certified(1), {9: SIGNATURE % b""}, Change.OTHER),
        (certified(lock=b"/Action /All"), FILLED, Change.FORBIDDEN),
        (certified(lock=b"/Action /Include /Fields [(empty)]"), FILLED, Change.FORBIDDEN),
        (certified(lock=b"/Action /Exclude /Fields [(empty)]"), FILLED, Change.FORM_FILLED),
    ],
)
def test_a_certification_or_a_lock_says_what_may_follow(terms, objects, expected):
    before = contract(terms)
    assert change(before, updated(before, objects)) == expected


@pytest.mark.parametrize(
    ("size", "picture", "expected"),
    [
        (b"0 0 300 144", b"[0 0 200 70]", Change.SIGNATURE_ADDED),
        (b"0 0 300 144", b"[0 0 300 144]", Change.SIGNATURE_OVER_TEXT),
        (b"0 0 2480 3508", b"[0 0 600 450]", Change.SIGNATURE_OVER_TEXT),
    ],
)
def test_a_large_picture_of_a_signature_is_doubted_on_a_page_of_any_size(size, picture, expected):
    before = contract({3: page(box=size)})
    signed = with_signature_field(picture) | {3: page(annotations=b"10 0 R", box=size)}
    assert change(before, updated(before, signed)) == expected


def test_content_that_was_hidden_in_the_signed_file_cannot_be_brought_out():
    hidden = b"%%PDF-1.7\n4 0 obj\n%s\nendobj\n" % HIGHER
    before = updated(hidden, CONTRACT)
    assert change(before, updated(before, {}, entries={4: 9})) == Change.PAGE_CHANGED
    before = contract({3: page(contents=b"[4 0 R 10 0 R]")})
    assert change(before, updated(before, {10: HIGHER})) == Change.PAGE_CHANGED


def test_a_stream_cannot_be_cut_short_through_its_length():
    content = PRICE + b"\nendstream\n" + PRICE
    before = contract({4: b"<< /Length 10 0 R >>\nstream\n%s\nendstream" % content, 10: b"%d" % len(content)})
    assert change(before, updated(before, {10: b"%d" % len(PRICE)})) == Change.PAGE_CHANGED


@pytest.mark.parametrize("ending", [b"%%EOF\n" + b"junk\n" * 500, b"", b"%%EO", b"junk\n%%EOF\n%%EOF\n"], ids=len)
def test_a_damaged_ending_does_not_hide_a_change(ending):
    assert change(BEFORE, updated(BEFORE, {4: HIGHER}).removesuffix(b"%%EOF\n") + ending) == Change.PAGE_CHANGED
    assert change(BEFORE, updated(BEFORE, {10: HIGHER}).removesuffix(b"%%EOF\n") + ending) == Change.UNREADABLE


def test_text_cannot_be_changed_inside_what_only_looks_like_a_comment():
    before = contract({4: stream(b"BT /F1 9 Tf (((%)100)) Tj\nET")})
    assert not change(before, updated(before, {4: stream(b"BT /F1 9 Tf (((%)900)) Tj\nET")})).is_harmless


def test_a_layer_cannot_be_switched_off():
    layers = b"/OCProperties << /OCGs [10 0 R] /D << %s >> >>"
    before = contract({1: catalog(layers % b""), 10: b"<< /Type /OCG /Name (Cover) >>"})
    assert change(before, updated(before, {1: catalog(layers % b"/OFF [10 0 R]")})) == Change.PAGE_CHANGED


def test_what_a_form_draws_is_followed_through_the_page():
    drawing = page(contents=b"11 0 R").replace(b"/Font", b"/XObject << /X#31 10 0 R >> /Font")
    before = contract({3: drawing, 10: stream(PRICE, b"/Subtype /Form"), 11: stream(b"/X1 Do")})
    assert change(before, updated(before, {5: font(b"Symbol")})) == Change.PAGE_CHANGED
    covering = {3: drawing.replace(b"8 0 R", b"8 0 R 12 0 R"), 12: b"<< /Subtype /Stamp /Rect %s >>" % OVER_THE_PRICE}
    assert change(before, updated(before, covering)) == Change.TEXT_COVERED


BEFORE = contract()
LOOSE = b"4 0 obj\n%s\nendobj\n" % HIGHER
ENDING = BEFORE[BEFORE.rindex(b"startxref") :]


@pytest.mark.parametrize(
    "after",
    [
        BEFORE + LOOSE,
        BEFORE + LOOSE + ENDING,
        BEFORE + b"trailer << /Root 10 0 R >>\n" + ENDING,
        updated(BEFORE + LOOSE, {10: b"null"}),
        updated(BEFORE + LOOSE.replace(b"4 0 obj", b"4 %x\n0 obj"), {10: b"null"}),
        updated(BEFORE, {10: b"null"}) + LOOSE,
        updated(BEFORE, {4: HIGHER}).replace(b"xref\n0 1", b"xxxx\n0 1"),
        updated(BEFORE, {10: catalog()}, trailer=b"/Root 10 0 R"),
    ],
    ids=["no table", "old table", "bare trailer", "unlisted", "disguised", "after the end", "bad table", "two roots"],
)
def test_an_update_that_readers_would_repair_is_never_harmless(after):
    assert change(BEFORE, after) == Change.UNREADABLE


def test_a_linearised_file():
    """Its first table is at the start of the file, and points forward to the rest."""
    head = b"%PDF-1.7\n30 0 obj\n<< /Linearized 1 >>\nendobj\n"
    first = b"xref\n30 1\n0000000009 00000 n \ntrailer\n<< /Size 42 /Root 1 0 R /Prev %06d >>\n"
    body = updated(head + first % 0, CONTRACT)
    rest, _, main = body.removesuffix(b"\n%%EOF\n").rpartition(b"\n")
    before = rest.replace(first % 0, first % int(main)) + b"\n%d\n%%%%EOF\n" % len(head)
    assert change(before, updated(before, with_signature_field(IN_THE_MARGIN))) == Change.SIGNATURE_ADDED
    assert change(before, updated(before, {4: HIGHER})) == Change.PAGE_CHANGED


def test_an_encrypted_file_that_opens_without_a_password():
    from pyhanko.pdf_utils import generic, incremental_writer, reader, writer

    def saved(pdf):
        pdf.write(output := BytesIO())
        return output.getvalue()

    def with_content(content):
        update = incremental_writer.IncrementalPdfFileWriter(BytesIO(before))
        update.encrypt("")
        first = update.root["/Pages"]["/Kids"][0]
        first["/Contents"] = update.add_object(generic.StreamObject(stream_data=content))
        update.update_container(first)
        return saved(update)

    copy = writer.copy_into_new_writer(reader.PdfFileReader(BytesIO(BEFORE)))
    copy.encrypt("owner", "", pdf_mac=False)
    before = saved(copy)
    assert change(before, with_content(PRICE)) == Change.NOTHING_VISIBLE
    assert change(before, with_content(PRICE[:-20])) == Change.PAGE_CHANGED
