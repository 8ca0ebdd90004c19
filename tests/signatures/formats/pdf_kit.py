"""Writes PDFs and their incremental updates object by object, and signs them."""

import re
import zlib

from signbridge.sandbox import authority, envelopes, pdfs, revocation
from tests.signatures import kit

PRICE = b"BT /F1 18 Tf 72 760 Td (The price is 100,000 UAH) Tj ET"
OVER_THE_PRICE, IN_THE_MARGIN = b"[170 750 300 780]", b"[72 50 250 100]"


def stream(data, entries=b""):
    return b"<< %s /Length %d >>\nstream\n%s\nendstream" % (entries, len(data), data)


def packed(data, entries=b""):
    return stream(zlib.compress(data), entries + b" /Filter /FlateDecode")


def catalog(more=b"", fields=b"6 0 R 7 0 R 8 0 R", form=b""):
    return b"<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [%s] %s >> %s >>" % (fields, form, more)


def page(more=b"", annotations=b"", contents=b"4 0 R", fonts=b"/F1 5 0 R", box=b"0 0 595.276 842"):
    return (
        b"<< /Type /Page /Parent 2 0 R /MediaBox [%s] /Contents %s /Resources << /Font << %s >> >> "
        b"/Annots [6 0 R 7 0 R 8 0 R %s] %s >>" % (box, contents, fonts, annotations, more)
    )


def field(name, kind=b"/Tx", more=b"", box=b"[72 600 250 620]"):
    return b"<< /Type /Annot /Subtype /Widget /P 3 0 R /F 4 /T (%s) /FT %s /Rect %s %s >>" % (name, kind, box, more)


def font(name=b"Helvetica", more=b""):
    return b"<< /Type /Font /Subtype /Type1 /BaseFont /%s %s >>" % (name, more)


CONTRACT = {
    1: catalog(),
    2: b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
    3: page(),
    4: stream(PRICE),
    5: font(),
    6: field(b"empty"),
    7: field(b"sum", more=b"/V (100)", box=b"[72 500 250 520]"),
    8: field(b"buyer", b"/Sig", box=b"[300 50 500 100]"),
}


def updated(pdf, objects, *, compressed=False, trailer=b"", entries=None):
    """`objects` are by number, and None frees one. `entries` are offsets to list without writing an object."""
    previous = b"".join(b"/Prev " + each for each in re.findall(rb"startxref\s+(\d+)", pdf)[-1:])
    size = max([40, *(int(each) for each in re.findall(rb"/Size (\d+)", pdf))]) + 2
    rows, objects = {number: (1, offset, 0) for number, offset in (entries or {}).items()}, dict(objects)
    if compressed:
        inside = {number: body for number, body in objects.items() if body and not body.endswith(b"endstream")}
        head, bodies = b"", b""
        for index, number in enumerate(inside):
            rows[number] = (2, size - 2, index)
            head, bodies = head + b"%d %d " % (number, len(bodies)), bodies + objects.pop(number) + b"\n"
        objects[size - 2] = packed(head + bodies, b"/Type /ObjStm /N %d /First %d" % (len(inside), len(head)))
    for number, body in objects.items():
        rows[number] = (1, len(pdf), 0) if body else (0, 0, 65535)
        pdf += b"%d 0 obj\n%s\nendobj\n" % (number, body) if body else b""
    rows, trailer = sorted(rows.items()), b"/Size %d /Root 1 0 R %s %s" % (size, previous, trailer)
    if compressed:
        data = b"".join(bytes([kind]) + place.to_bytes(4) + last.to_bytes(2) for _, (kind, place, last) in rows)
        index = b" ".join(b"%d 1" % number for number, _ in rows)
        body = packed(data, b"/Type /XRef /W [1 4 2] /Index [%s] %s" % (index, trailer))
        table = b"%d 0 obj\n%s\nendobj\n" % (size - 1, body)
    else:
        lines = (b"%d 1\n%010d %05d %c \n" % (number, at, last, b"fn"[kind]) for number, (kind, at, last) in rows)
        table = b"xref\n0 1\n0000000000 65535 f \n%strailer\n<< %s >>\n" % (b"".join(lines), trailer)
    return pdf + table + b"startxref\n%d\n%%%%EOF\n" % len(pdf)


def contract(objects=None, **how):
    return updated(b"%PDF-1.7\n", CONTRACT | (objects or {}), **how)


def signed(pdf, name="Ada", **how):
    def sign(covered):
        return envelopes.signature_by(authority.person(name), envelopes.fingerprint(covered), kit.THEN)

    return pdfs.with_signature(pdf, sign, **how)


def stamped(pdf, at=kit.THEN + 60):
    return pdfs.with_signature(pdf, lambda covered: envelopes.make_timestamp(envelopes.fingerprint(covered), at))


def lists(*events, at=kit.THEN + 120):
    """The revocation lists of the sandbox's two authorities."""
    return [revocation.make_crl(authority.root(), at), revocation.make_crl(authority.issuing(), at, events)]


def with_validation_data(pdf, crls=(), answers=(), certificates=()):
    objects, keys = {}, b""
    for key, values in ((b"CRLs", crls), (b"OCSPs", answers), (b"Certs", certificates)):
        new = dict(enumerate(map(packed, values), 20 + len(objects)))
        objects, keys = objects | new, keys + b"/%s [%s]" % (key, b" ".join(b"%d 0 R" % each for each in new))
    return updated(pdf, {1: catalog(b"/DSS << %s >>" % keys), **objects})
