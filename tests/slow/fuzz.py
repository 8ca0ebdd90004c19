"""python -m tests.slow.fuzz [SECONDS] [--seed N] [--only TARGET]: mangled files, through every reader.

It fails on any error but our own, on a slow answer, and on an "intact" for content that was not signed. Where poppler
is installed, it also fails if a PDF's update is called harmless although the page is drawn differently.
"""

import argparse
import base64
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from signbridge.domain.documents import Document
from signbridge.domain.errors import Unreadable
from signbridge.domain.signed_file import as_offered, holds, listed_hash, signatures_of, verdicts_in
from signbridge.sandbox import authority, der, envelopes, pdfs, revocation
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.formats.pdf_changes import child, review
from signbridge.signatures.formats.pdf_changes.kinds import Change
from signbridge.signatures.formats.zips import entries_of
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, read_evidence
from signbridge.signatures.sheet import facts
from signbridge.signatures.timestamps.tokens import token_in_reply
from signbridge.signatures.trust import Authorities, certificates_in
from signbridge.signatures.verify import examine_file
from tests.signatures import kit, long_term, test_integrity, test_proof_of_age
from tests.signatures.formats import container_kit, pdf_kit, test_pdf_changes
from tests.signatures.test_samples import SAMPLES
from tests.slow.mangling import with_a_pdf_word_changed, with_an_element_changed, with_bytes_changed, with_xml_changed

PDF = pdfs.make_pdf("Fuzz")
DIGEST = envelopes.fingerprint(PDF)
SIGNATURE = envelopes.make_signature("Ada", DIGEST, kit.THEN, "", stamped=True)
DOCUMENT = Document(1, size=len(PDF), hash=listed_hash(DIGEST.hex()))
SLOW = 2


def samples(*patterns):
    return [path.read_bytes() for pattern in patterns for path in sorted(SAMPLES.glob(pattern))]


ROOTS = [
    authority.root_pem(),
    long_term.ROOT.certificate,
    *samples("authorities/*.p7b", "long-term/*/*root.cer", "pdf/root.pem"),
]
TRUSTED = Authorities(each for data in ROOTS for each in certificates_in(data))


def mangled(data, chance):
    for _ in range(chance.randint(1, 3)):
        change = {b"\x30": with_an_element_changed, b"<": with_xml_changed}.get(data[:1], with_bytes_changed)
        data = (change if chance.random() < 0.8 else with_bytes_changed)(data, chance)
    return data


def verdicts_of(data, evidence=NO_EVIDENCE):
    verdicts = examine_file(data, None, TRUSTED, evidence).signatures
    for each in verdicts:
        str(facts(each)).encode()
        assert each.validity != "valid" or (each.integrity, each.trust, each.revocation) == (
            "intact",
            "trusted",
            "good",
        )
    return verdicts


def worst(verdicts):
    return min((each.integrity.value for each in verdicts), default="unsigned")


class Envelopes:
    """CMS envelopes, with their stored evidence and archive timestamps, and the signatures inside PDFs."""

    def __init__(self):
        attached, inside = (
            envelopes.make_envelope(PDF, [SIGNATURE]),
            pdfs.with_embedded_signatures(PDF, [SIGNATURE] * 2),
        )
        lasting = pdf_kit.with_validation_data(pdf_kit.stamped(pdf_kit.signed(pdf_kit.contract())), pdf_kit.lists())
        self.seeds = [
            *(attached, envelopes.make_envelope(PDF, [SIGNATURE], indefinite=True), base64.encodebytes(attached)),
            *(kit.wrapped(attached), SIGNATURE, inside, inside, lasting, lasting, kit.wrapped(inside)),
            *[long_term.X_LONG.data, test_proof_of_age.TWICE.data] * 4,
            *(make() for make in test_integrity.INTACT.values()),
            *samples("*cms/*.p7s", "long-term/cades/*.p7s", "long-term/cades/*-a.p7s", "pdf/*.pdf"),
        ]
        self.signed = {each for data in self.seeds for each in self.contents_of(data) if each}

    def make(self, chance):
        data = chance.choice(self.seeds)
        if data.startswith(b"%PDF") and chance.random() < 0.4:
            return pdfs.with_signature(PDF, lambda _: with_an_element_changed(SIGNATURE, chance)[:4096])
        return mangled(data, chance)

    def check(self, data):
        as_offered(data, DOCUMENT, (), kit.SANDBOX)
        holds(data, DOCUMENT, [read_envelope(SIGNATURE)], kit.SANDBOX)
        assert verdicts_in(data, (), kit.SANDBOX)
        with suppress(Malformed, Unreadable):
            signatures_of([read_envelope(data)])
        with suppress(Malformed):
            certificates_in(data)
        verdicts = verdicts_of(data)
        for each in verdicts:
            if each.integrity == "intact" and not (each.embedded or each.countersigns):
                assert self.contents_of(data)[each.layer - 1] in self.signed
        return worst(verdicts)

    @staticmethod
    def contents_of(data):
        envelope = envelope_in(data)
        return [each.content and bytes(each.content.data) for each in layers_of(envelope)] if envelope else []


class Evidence:
    """OCSP answers, revocation lists and timestamp replies. None of the seeds says that Ada is revoked."""

    def __init__(self):
        responder, later = authority.issue("OCSP", authority.issuing(), authority.for_answering()), kit.THEN + 120
        answer = revocation.basic_response(responder, [revocation.single_answer(kit.ADA, later)], later, nonce=b"1")
        events = [revocation.Event(7, kit.THEN), revocation.Event(kit.ADA.serial, later)]
        self.seeds = [
            *[answer, revocation.ocsp_response(answer), *pdf_kit.lists(*events)] * 4,
            revocation.make_crl(authority.issuing(), later, events, number=2, base=1),
            der.sequence(der.sequence(der.integer(0)), container_kit.token(PDF)),
            *samples("long-term/ocsp/*.der", "long-term/crl/*", "long-term/timestamps/*"),
        ]
        self.files = [envelopes.make_envelope(PDF, [SIGNATURE]), *samples("long-term/cades/*-t.p7s")]

    def make(self, chance):
        return mangled(chance.choice(self.seeds), chance)

    def check(self, data):
        with suppress(Malformed):
            token_in_reply(data)
        evidence = read_evidence(data)
        assert all(each.revocation != "revoked" for file in self.files for each in verdicts_of(file, evidence))
        return "read"


class Containers:
    """ASiC containers and signed XML."""

    def __init__(self):
        lasting = {"stamped": True, "unsigned": container_kit.revocation_values(pdf_kit.lists())}
        made = [container_kit.with_archive_manifest(container_kit.with_cades()), container_kit.with_xades(**lasting)]
        self.zips = [*map(container_kit.zipped, made), *samples("long-term/asic/*", "pdf/*.zip")]
        self.xml = [container_kit.enveloped(**lasting), *samples("long-term/xades/*")]
        self.signed = {bytes(each.data) for data in self.zips for each in entries_of(data).values()}

    def make(self, chance):
        data = chance.choice([*self.zips, *self.xml])
        if data in self.xml or chance.random() < 0.3:
            return mangled(data, chance)
        entries = {name: bytes(each.data) for name, each in entries_of(data).items()}
        (name,) = chance.choices(list(entries), [len(each) ** 0.5 for each in entries.values()])
        return container_kit.zipped(entries | {name: mangled(entries[name], chance)})

    def check(self, data):
        verdicts = verdicts_of(data)
        for each in verdicts:
            if each.integrity == "intact" and not each.embedded:
                assert all(bytes(entries_of(data)[name].data) in self.signed for name in each.covers)
        return worst(verdicts)


class PdfUpdates:
    """Incremental updates to one of two PDFs."""

    def __init__(self):
        self.originals = [pdf_kit.contract(), pdf_kit.contract(compressed=True)]
        self.updates = [each for cases in test_pdf_changes.UPDATES.values() for each in cases.values()]

    def make(self, chance):
        original, objects = chance.choice(self.originals), pdf_kit.CONTRACT | chance.choice([{}, *self.updates])
        number = chance.choice([each for each, body in objects.items() if body])
        changed = {each: body for each, body in objects.items() if each == number or body != pdf_kit.CONTRACT.get(each)}
        if chance.random() < 0.6:
            changed[number] = with_a_pdf_word_changed(changed[number], chance)
            return pdf_kit.updated(original, changed, compressed=chance.random() < 0.5)
        return original + with_bytes_changed(pdf_kit.updated(original, changed)[len(original) :], chance)

    def check(self, data):
        (original,) = filter(data.startswith, self.originals)
        change = Change(dict(child.results(data, [len(original)]))[len(original)])
        if change == Change.NOTHING_VISIBLE and b"/AP" not in data and shutil.which("pdftoppm"):
            assert drawn(data) in (drawn(original), b""), "poppler draws another page"
        return "harmless" if change.is_harmless else "changed" if change.invalidates else "unknown"


TARGETS = {"envelopes": Envelopes, "evidence": Evidence, "containers": Containers, "pdf-updates": PdfUpdates}


@lru_cache(maxsize=4)
def drawn(pdf):
    return subprocess.run(["pdftoppm", "-r", "30", "-gray", "-"], input=pdf, capture_output=True, check=False).stdout


def review_here(data, ends):
    """Stands in for the child process, which takes too long to start for each input."""
    return "".join(json.dumps(each) + "\n" for each in child.results(bytes(data), ends)).encode(), True


def fuzz(target, seconds, seed):
    chance, seen, end = random.Random(seed), Counter(), time.monotonic() + seconds
    while time.monotonic() < end:
        data, began, outcome = target.make(chance), time.process_time(), "refused"
        try:
            with suppress(Malformed):
                outcome = target.check(data)
            assert time.process_time() - began < SLOW, "it took too long"
        except Exception:
            traceback.print_exc()
            (kept := Path(tempfile.mkdtemp(prefix="signbridge-fuzz-"), "input")).write_bytes(data)
            sys.exit(f"Failed with seed {seed}. The input is in {kept}.")
        seen[outcome] += 1
    return seen


def main(seconds, seed, only):
    review._run_child = review_here
    names = [only] if only else list(TARGETS)
    for name in names:
        seen = fuzz(TARGETS[name](), seconds / len(names), seed)
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in seen.most_common())
        sys.stdout.write(f"Seed {seed}, {name}: {seen.total():,} inputs gave only our own errors: {counts}.\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fuzzes the readers of signed files and of revocation evidence.")
    parser.add_argument("seconds", nargs="?", type=float, default=300)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--only", choices=TARGETS)
    main(**vars(parser.parse_args()))
