"""The certificates, OCSP answers and revocation lists that are at hand for judging a signature."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from signbridge.message import msg
from signbridge.signatures import ber, limits, signers
from signbridge.signatures.armour import unarmoured
from signbridge.signatures.ber import Buffer, Element
from signbridge.signatures.certificates import Certificate, read_certificates
from signbridge.signatures.envelopes import Envelope
from signbridge.signatures.errors import Malformed, OverLimit
from signbridge.signatures.revocation.lists import RevocationList, read_list
from signbridge.signatures.revocation.ocsp import Answer, read_answer
from signbridge.signatures.signers import Signer

_Item = TypeVar("_Item")


@dataclass(frozen=True, slots=True)
class Evidence:
    """Anyone may have written any of it, so each item is verified when it is used."""

    certificates: tuple[Certificate, ...] = ()
    answers: tuple[Answer, ...] = ()
    lists: tuple[RevocationList, ...] = ()

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(self.certificates + other.certificates, self.answers + other.answers, self.lists + other.lists)


NO_EVIDENCE = Evidence()


def evidence_from(
    certificates: Iterable[bytes] = (), answers: Iterable[bytes] = (), lists: Iterable[bytes] = ()
) -> Evidence:
    """From the DER that a signed file carries. What cannot be read is left out."""
    distinct = dict.fromkeys(certificates)
    limits.enforce(len(distinct), limits.CERTIFICATES, msg("certificates"))
    return Evidence(
        tuple(read_certificates(distinct)),
        tuple(_readable(answers, read_answer, msg("OCSP answers"))),
        tuple(_readable(lists, read_list, msg("revocation lists"))),
    )


def evidence_in(envelope: Envelope, records: Iterable[Signer] | None = None) -> Evidence:
    """What an envelope and its signers carry. `records` saves reading the signers again."""
    certificates, answers, lists = [*envelope.certificates], [], []
    for raw in envelope.revocations:
        if raw[0] == ber.SEQUENCE:
            lists.append(raw)
        else:  # RFC 5940: the identifier of a format, and then an OCSP answer
            answers += _items(ber.read(raw), ber.FIELD_1)[1:]
    for signer in map(signers.read_signer, envelope.signer_records) if records is None else records:
        for value in signer.unsigned.get(signers.CERTIFICATE_VALUES, ()):
            certificates += _items(value)
        for value in signer.unsigned.get(signers.REVOCATION_VALUES, ()):
            for group in map(ber.read, _items(value)):
                found = [each for inner in _items(group, group.tag) for each in _items(ber.read(inner))]
                (lists if group.tag == ber.FIELD_0 else answers).extend(found)
    return evidence_from(certificates, answers, lists)


def read_evidence(data: Buffer, source: str = "") -> Evidence:
    """From a file of OCSP answers or revocation lists, as DER, PEM or base64. `source` is the file's name."""
    found = NO_EVIDENCE
    for number, block in enumerate(unarmoured(data), 1):
        limits.enforce(number, limits.RECORDS, msg("OCSP answers and revocation lists"))
        found += _answer_or_list(block, source)
    if found == NO_EVIDENCE:
        raise Malformed(msg("it is neither an OCSP answer nor a revocation list"))
    return found


def _answer_or_list(data: Buffer, source: str) -> Evidence:
    with suppress(Malformed):
        return Evidence(lists=(read_list(data, source),))
    try:
        answer = read_answer(data)
    except Malformed:
        if ber.read(data).body[:1] == bytes([ber.ENUMERATED]):  # it does begin as an OCSP response
            raise
        return NO_EVIDENCE
    return Evidence(tuple(answer.certificates), (answer,))


def _readable(records: Iterable[bytes], read: Callable[[bytes], _Item], what: str) -> Iterator[_Item]:
    distinct = dict.fromkeys(records)
    limits.enforce(len(distinct), limits.RECORDS, what)
    for raw in distinct:
        with suppress(Malformed):
            yield read(raw)


def _items(element: Element, tag: int = ber.SEQUENCE) -> list[bytes]:
    """Anyone can change the unsigned parts of an envelope, so a damaged part is only left out."""
    try:
        return [bytes(each.raw) for each in element.items(tag)]
    except OverLimit:
        raise
    except Malformed:
        return []
