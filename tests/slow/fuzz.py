"""python -m tests.slow.fuzz [SECONDS] [--seed N]: mangled envelopes and PDFs, through every reader.

It fails on any error but our own, on a slow answer, and on an "intact" for content that was not signed.
"""

import argparse
import base64
import random
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import suppress
from pathlib import Path

from signbridge.domain.documents import Document
from signbridge.domain.errors import Unreadable
from signbridge.domain.signed_file import as_offered, holds, listed_hash, signatures_of, verdicts_in
from signbridge.sandbox import der, envelopes, pdfs
from signbridge.signatures import ber
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.sheet import facts
from signbridge.signatures.trust import certificates_in
from signbridge.signatures.verify import verify_file
from tests.signatures import kit, test_integrity
from tests.signatures.test_samples import SAMPLES

PDF = pdfs.make_pdf("Fuzz")
DIGEST = envelopes.fingerprint(PDF)
SIGNATURE = envelopes.make_signature("Ada", DIGEST, kit.THEN, "", stamped=True)
DOCUMENT = Document(1, size=len(PDF), hash=listed_hash(DIGEST.hex()))
SLOW = 2
WORDS = (
    *(b"\0\0", b"\x30\x80", b"\x24\x80", b"\x84\xff\xff\xff\xff", b"\x7f" * 9, b"99991231235959Z", b"00010101000000Z"),
    *(b"/ByteRange [0 1 2 3]", b"/Contents <30>", b"endobj", b"%%EOF", b"/M (D:00010101000000+99'99')", b"9" * 30),
)


def seeds():
    attached, inside = envelopes.make_envelope(PDF, [SIGNATURE]), pdfs.with_embedded_signatures(PDF, [SIGNATURE] * 2)
    return [
        *(attached, envelopes.make_envelope(PDF, [SIGNATURE], indefinite=True), base64.encodebytes(attached)),
        *(kit.wrapped(attached), SIGNATURE, inside, inside, inside, kit.wrapped(inside)),
        *(make() for make in test_integrity.INTACT.values()),
        *(path.read_bytes() for path in sorted(SAMPLES.glob("*cms/*.p7s"))),
    ]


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


def mangled(data, chance):
    if data.startswith(b"%PDF") and chance.random() < 0.4:
        return pdfs.with_signature(PDF, lambda _: with_an_element_changed(SIGNATURE, chance)[:4096])
    for _ in range(chance.randint(1, 3)):
        is_structural = data.startswith(b"\x30") and chance.random() < 0.8
        data = (with_an_element_changed if is_structural else with_bytes_changed)(data, chance)
    return data


def contents_of(data):
    envelope = envelope_in(data)
    return [each.content and bytes(each.content.data) for each in layers_of(envelope)] if envelope else []


def outcome(data, signed):
    """`signed` is everything that an envelope among the seeds holds."""
    as_offered(data, DOCUMENT, (), kit.SANDBOX)
    holds(data, DOCUMENT, [read_envelope(SIGNATURE)], kit.SANDBOX)
    with suppress(Malformed, Unreadable):
        signatures_of([read_envelope(data)])
    with suppress(Malformed):
        certificates_in(data)
    try:
        verdicts = verify_file(data, None, kit.SANDBOX)
    except Malformed:
        assert verdicts_in(data, (), kit.SANDBOX)[0].integrity == "unchecked"
        return "refused"
    for each in verdicts:
        str(facts(each)).encode()
        assert each.integrity != "intact" or each.embedded or contents_of(data)[each.layer - 1] in signed
    return min((each.integrity.value for each in verdicts), default="unsigned")


def main(seconds, seed):
    chance, originals, seen = random.Random(seed), seeds(), Counter()
    signed, end = {each for data in originals for each in contents_of(data) if each}, time.monotonic() + seconds
    while time.monotonic() < end:
        data, began = mangled(chance.choice(originals), chance), time.process_time()
        try:
            seen[outcome(data, signed)] += 1
            assert time.process_time() - began < SLOW, "it took too long"
        except Exception:
            traceback.print_exc()
            (kept := Path(tempfile.mkdtemp(prefix="signbridge-fuzz-"), "input")).write_bytes(data)
            sys.exit(f"Failed with seed {seed}. The input is in {kept}.")
    counts = ", ".join(f"{count:,} {name}" for name, count in seen.most_common())
    sys.stdout.write(f"Seed {seed}: {seen.total():,} inputs gave only our own errors: {counts}.\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fuzzes the readers of envelopes and PDFs.")
    parser.add_argument("seconds", nargs="?", type=float, default=300)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    main(**vars(parser.parse_args()))
