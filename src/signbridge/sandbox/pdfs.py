"""Makes small PDFs, and embeds signatures in them."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from signbridge.sandbox import envelopes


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


def damaged(pdf: bytes) -> bytes:
    """The PDF with one bit in the middle changed."""
    middle = len(pdf) // 2
    return pdf[:middle] + bytes([pdf[middle] ^ 1]) + pdf[middle + 1 :]


def with_embedded_signatures(pdf: bytes, signatures: int | Sequence[bytes]) -> bytes:
    """The PDF with a signature from each signer of these detached signatures, or from this number of people."""
    if isinstance(signatures, int):
        signers = [(f"Signer {number + 1}", 1.7e9) for number in range(signatures)]
    else:
        signers = [envelopes.who_and_when(each) for each in signatures]
    for name, at in signers:
        pdf = with_signature(pdf, partial(_detached, name, at))
    return pdf


def with_signature(pdf: bytes, sign: Callable[[bytes], bytes], room: int = 8192) -> bytes:
    """The PDF with one incremental update, which keeps `room` hexadecimal digits free for a signature.

    `sign` is given the bytes that the signature covers, and returns a detached envelope or a timestamp token.
    """
    size, previous = (int((re.findall(key + rb"\s+(\d+)", pdf) or [0])[-1]) for key in (b"/Size", b"startxref"))
    root = (re.findall(rb"/Root\s+\d+ \d+ R", pdf) or [b""])[-1]
    head = b"%d 0 obj\n<< /Type /Sig /Filter /Adobe.PPKLite /SubFilter /ETSI.CAdES.detached " % size
    head += b"/ByteRange [0 %012d %012d %012d] /Contents "
    gap_start = len(pdf) + len(head % (0, 0, 0))
    gap_end, close = gap_start + room + 2, b" >>\nendobj\n"
    tail = close + b"xref\n%d 1\n%010d 00000 n \n" % (size, len(pdf))
    tail += b"trailer\n<< /Size %d %s /Prev %d >>\n" % (size + 1, root, previous)
    tail += b"startxref\n%d\n%%%%EOF\n" % (gap_end + len(close))
    before = pdf + head % (gap_start, gap_end, len(tail))
    return b"%s<%s>%s" % (before, sign(before + tail).hex().encode().ljust(room, b"0"), tail)


def _detached(name: str, at: float, covered: bytes) -> bytes:
    return envelopes.make_signature(name, envelopes.fingerprint(covered), at, "embedded")
