"""Makes small PDFs."""


def make_pdf(text: str, size: int = 0) -> bytes:
    """A one-page PDF, padded to about `size` bytes."""
    line = text.encode("ascii", "backslashreplace").replace(b"\\", b"/").replace(b"(", b"[").replace(b")", b"]")
    stream = b"BT /F1 18 Tf 72 760 Td (%s) Tj ET\n" % line + b" " * size
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R "
        b"/Resources << /Font << /F1 5 0 R >> >> >>",
        b"<< /Length %d >>\nstream\n%s\nendstream" % (len(stream), stream),
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ]
    pdf, table = b"%PDF-1.4\n", b"xref\n0 6\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(pdf)
        pdf += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    return pdf + table + b"trailer\n<< /Size 6 /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % len(pdf)


def with_embedded_signatures(pdf: bytes, count: int) -> bytes:
    """The PDF with one incremental update for each signature."""
    for number in range(count):
        update = b"%d 0 obj\n<< /Type /Sig /ByteRange [0 %012d %012d %012d] /Contents <00> >>\nendobj\n%%%%EOF\n"
        length = len(update % (90 + number, 0, 0, 0))
        pdf += update % (90 + number, len(pdf), len(pdf) + 4, length - 4)
    return pdf
