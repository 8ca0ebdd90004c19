"""Reads revocation lists (CRLs), and decides which certificates a list speaks for."""

import re
from collections.abc import Sequence
from dataclasses import replace

from signbridge.message import msg
from signbridge.signatures import ber
from signbridge.signatures.ber import Buffer, Element
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.certificates.extensions import (
    DELTA_ADDRESSES,
    ISSUER_KEY_ID,
    Extensions,
    addresses,
    point_names,
)
from signbridge.signatures.certificates.names import read_name
from signbridge.signatures.certificates.signed import SignedBody
from signbridge.signatures.errors import Malformed
from signbridge.signatures.revocation.history import Event, History

_NUMBER, _REASON, _BASE_NUMBER, _SCOPE, _KEEPS_EXPIRED = (f"2.5.29.{arc}" for arc in (20, 21, 27, 28, 60))
_UNDERSTOOD = {_NUMBER, _BASE_NUMBER, _SCOPE, _KEEPS_EXPIRED, ISSUER_KEY_ID, DELTA_ADDRESSES}
#: The fields of `issuingDistributionPoint` that narrow a list.
_ONLY_USERS, _ONLY_AUTHORITIES, _ONLY_SOME_REASONS, _INDIRECT, _ONLY_ATTRIBUTES = 0x81, 0x82, 0x83, 0x84, 0x85
#: Diia splits its list, and publishes the parts under names such as `CA-Full-S17.crl`.
_ADDRESS_OF_A_PART = re.compile(r"[-_/](?:s|p|part)[-_]?\d+\.crl$", re.IGNORECASE)


class RevocationList:
    """Nothing in it has been verified. `source` is the address or the file name that it came from."""

    def __init__(self, raw: bytes, source: str = "") -> None:
        self.raw, self._source = raw, source
        body, algorithm, value = ber.read(raw).fields(3)[:3]
        self.signed = SignedBody(body, algorithm, value)
        fields = body.fields(3)
        _, issuer, this_update, *optional = body.fields(4)[1:] if fields[0].tag == ber.INTEGER else fields
        self.issuer = read_name(bytes(issuer.raw))
        self.this_update = this_update.time()
        times = (ber.UTC_TIME, ber.GENERALIZED_TIME)
        self.next_update = next((each.time() for each in optional if each.tag in times), None)
        self._entries = next((each.body for each in optional if each.tag == ber.SEQUENCE), memoryview(b""))
        self._offsets: dict[int, list[int]] | None = None

        extensions = Extensions.among(optional, ber.FIELD_0)
        number, base, kept_since = map(extensions.get, (_NUMBER, _BASE_NUMBER, _KEEPS_EXPIRED))
        self.number = number.integer() if number else None
        #: Only a delta has this: the number of the full list whose changes it gives.
        self.base_number = base.integer() if base else None
        self.issuer_key_id = extensions.issuer_key_id()
        self.unknown_condition = extensions.unknown_condition(_UNDERSTOOD) or extensions.repeated
        self._keeps_expired_since = kept_since.time() if kept_since else None
        self._delta_addresses = addresses(extensions.distribution_points(DELTA_ADDRESSES))
        self._scope = {each.tag: each for each in extensions.listed(_SCOPE)}
        self._points = point_names(self._scope[ber.FIELD_0]) if ber.FIELD_0 in self._scope else None

    @property
    def is_indirect(self) -> bool:
        """Whether it may list other issuers' certificates, whose serial numbers would mislead."""
        return self._says(_INDIRECT)

    def continues(self, full: "RevocationList") -> bool:
        """Whether this is a delta that brings that full list up to date."""
        if self.base_number is None or self.number is None or full.number is None:
            return False
        return self.base_number <= full.number <= self.number and self.this_update >= full.this_update

    def history_of(self, certificate: Certificate) -> History:
        """Raises `Malformed` if the entries cannot be read."""
        if self._offsets is None:
            self._offsets = _index(self._entries)
        events = (_event(ber.read(self._entries[at:])) for at in self._offsets.get(certificate.serial, ()))
        since, has_deltas = self._keeps_expired_since, bool(certificate.delta_points or self._delta_addresses)
        return History(
            tuple(events),
            self.this_update,
            # Where deltas are published, a full list is out of date long before its own next update.
            None if has_deltas and self.base_number is None else self.next_update,
            self._gap(certificate),
            outlasts_expiry=since is not None and since <= certificate.not_after,
        )

    def _gap(self, certificate: Certificate) -> str:
        name = certificate.name
        if _ONLY_SOME_REASONS in self._scope:
            return msg("The revocation list for “{name}” is split by reason, which is not supported.", name=name)
        if self._points == [] or (self._points and certificate.has_only_unusual_list_points):
            return msg(
                "The revocation list for “{name}” has a relative or indirect distribution point, "
                "which is not supported.",
                name=name,
            )
        excluded = _ONLY_USERS if certificate.is_authority else _ONLY_AUTHORITIES
        if self._says(excluded) or self._says(_ONLY_ATTRIBUTES) or not self._is_the_part_for(certificate):
            return msg(
                "Nothing shows that the revocation list is from the distribution point that covers “{name}”.", name=name
            )
        return ""

    def _is_the_part_for(self, certificate: Certificate) -> bool:
        own = [*certificate.list_points, *certificate.delta_points]
        if self._points is not None:
            return bool({_comparable(each) for each in self._points} & {_comparable(each) for each in own})
        # The list does not say which part it is. A full list may still tell that by the address of its delta.
        if self._delta_addresses and certificate.delta_addresses:
            names = {_file_name(each) for each in self._delta_addresses}
            return any(_file_name(each) in names for each in certificate.delta_addresses)
        parts = [each for each in addresses(own) if _ADDRESS_OF_A_PART.search(each)]
        return not parts or _file_name(self._source) in map(_file_name, parts)

    def _says(self, tag: int) -> bool:
        return tag in self._scope and any(self._scope[tag].body)


def read_list(data: Buffer, source: str = "") -> RevocationList:
    return RevocationList(bytes(data), source)


def histories_in(lists: Sequence[RevocationList], certificate: Certificate) -> list[History]:
    """One history for each full list, and one for each delta together with its full list."""
    read = {each: each.history_of(certificate) for each in lists}
    fulls = [each for each in lists if each.base_number is None]
    histories = [read[each] for each in fulls]
    for delta in (each for each in lists if each.base_number is not None):
        changes = read[delta]
        base = next((read[each] for each in fulls if delta.continues(each) and not read[each].gap), None)
        if base:
            histories.append(replace(changes, events=base.events + changes.events))
        else:
            gap = msg(
                "A delta revocation list proves nothing about “{name}” without its full list.", name=certificate.name
            )
            histories.append(replace(changes, gap=gap))
    return histories


def _index(entries: memoryview) -> dict[int, list[int]]:
    """Where each serial number's entries start. Only the entries that are asked for are read in full."""
    offsets: dict[int, list[int]] = {}
    at = 0
    while at < len(entries):
        start, length = ber.header(entries, at)
        digits, size = ber.header(entries, start)
        if entries[at] != ber.SEQUENCE or entries[start] != ber.INTEGER or digits + size > start + length:
            raise Malformed(msg("an entry of the revocation list cannot be read"))
        offsets.setdefault(int.from_bytes(entries[digits : digits + size], signed=True), []).append(at)
        at = start + length
    return offsets


def _event(entry: Element) -> Event:
    _, time, *rest = entry.fields(2)
    reason = Extensions(rest[0] if rest else None).get(_REASON)
    return Event(time.time(), reason.enumerated() if reason else None)


def _comparable(name: Element) -> object:
    """A distribution point's name is an address or a distinguished name."""
    try:
        return read_name(bytes(name.body)) if name.tag == ber.FIELD_4 else bytes(name.raw)
    except Malformed:
        return bytes(name.raw)


def _file_name(address: str) -> str:
    return address.rpartition("/")[2].casefold()
