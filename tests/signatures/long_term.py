"""Makes signatures with timestamps and revocation evidence, and judges them at a chosen moment.

The archive timestamps are built here from the standard, and not with the verifier's own code.
"""

from dataclasses import dataclass, field, replace

from signbridge.sandbox import authority, der, envelopes, revocation
from signbridge.sandbox.authority import GOST, for_answering, for_issuing, for_signing, for_stamping, gost, issue
from signbridge.signatures.cades import verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.revocation.evidence import evidence_from
from tests.signatures import kit
from tests.signatures.kit import TEXT, THEN, YEAR

HOUR, DAY = 3600, 86400
ARCHIVE_TIMESTAMP, HASH_INDEX, REVOCATION_VALUES = "0.4.0.1733.2.4", "0.4.0.19122.1.5", "1.2.840.113549.1.9.16.2.24"
COUNTER_SIGNATURE = "1.2.840.113549.1.9.6"

ROOT = authority.root()
CA = issue("Lab CA", ROOT, for_issuing(0))
RESPONDER = issue("Lab responder", CA, for_answering())
#: Bob signs at `THEN`, and his certificate ends a year later.
BOB = issue("Bob", CA, for_signing(), (THEN - YEAR, THEN + YEAR))


def server(years, name="Stamps"):
    return issue(f"{name} {years}", ROOT, for_stamping(), (THEN - YEAR, THEN + years * YEAR))


STAMPS = server(5)


def answer(about=BOB, at=THEN, by=None, *, with_certificate=True, by_key=False, **said):
    responder = by or (RESPONDER if about.issuer == CA else about.issuer)
    single = revocation.single_answer(about, at, **said)
    return revocation.basic_response(responder, [single], at, with_certificate=with_certificate, by_key=by_key)


def crl(at=THEN, events=(), about=BOB, **more):
    """`events` are pairs of a time and a reason."""
    return revocation.make_crl(about.issuer, at, [revocation.Event(about.serial, *each) for each in events], **more)


def stored(*answers):
    return REVOCATION_VALUES, der.sequence(der.element(0xA1, der.sequence(*answers)))


@dataclass(frozen=True)
class Signed:
    holder: authority.Holder = BOB
    attributes: list = field(default_factory=kit.usual)
    #: Pairs of an identifier and a value.
    unsigned: tuple = ()
    content: bytes = TEXT

    @property
    def value(self):
        return self.holder.sign(kit.signed_part(self.attributes))

    @property
    def certificates(self):
        return [self.holder.certificate, *self.holder.issuers]

    @property
    def record(self):
        unsigned = [der.attribute(*each) for each in self.unsigned]
        return envelopes.record(self.holder, self.attributes, self.value, unsigned)

    @property
    def data(self):
        return envelopes.signed_data(self.content, self.certificates, [self.record])

    def plus(self, *attributes):
        return replace(self, unsigned=(*self.unsigned, *attributes))

    def stamped(self, at=THEN, by=STAMPS):
        return self.plus((envelopes.SIGNATURE_TIMESTAMP, envelopes.make_timestamp(gost(self.value), at, by)))

    def renewed(self, at, by, *, leave_out=None):
        """With ETSI's archive timestamp."""
        index = self._index(der.oid(oid) + value for oid, value in self.unsigned if oid != leave_out)
        token = envelopes.make_timestamp(gost(self._start() + self._fields() + index), at, by)
        parts = read_envelope(token)
        record = der.sequence(*kit.parts(parts.signer_records[0]), der.element(0xA1, der.attribute(HASH_INDEX, index)))
        info = bytes(parts.whole_content())
        token = envelopes.signed_data(info, parts.certificates, [record], kind=parts.content_type)
        return self.plus((ARCHIVE_TIMESTAMP, token))

    def renewed_by_uapki(self, at, by):
        index = self._index(der.attribute(*each) for each in self.unsigned)
        imprint = gost(self._start() + der.sequence(self._fields()) + index)
        return self.plus((ARCHIVE_TIMESTAMP, envelopes.make_timestamp(imprint, at, by)))

    def _start(self):
        return envelopes.DATA + gost(self.content)

    def _fields(self):
        return b"".join(kit.parts(self.record)[:6])

    def _index(self, attributes):
        lists = (
            der.sequence(*(der.octets(gost(each)) for each in group)) for group in (self.certificates, (), attributes)
        )
        return der.sequence(GOST, *lists)


STAMPED = Signed().stamped()
X_LONG = STAMPED.plus(stored(answer(), answer(CA), answer(STAMPS)))


def all_judged(signed, answers=(), lists=(), *, now=THEN + 3 * YEAR, trusted=(ROOT,), outer=()):
    envelope = read_envelope(signed if isinstance(signed, bytes) else signed.data)
    authorities, evidence = kit.trusting(*trusted).with_clock(lambda: now), evidence_from((), answers, lists)
    return verify_envelope(envelope, Content(envelope.whole_content()), authorities, evidence=evidence, outer=outer)


def judged(*arguments, **more):
    (only,) = all_judged(*arguments, **more)
    return only
