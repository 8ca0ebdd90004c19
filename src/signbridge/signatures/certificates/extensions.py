"""The extensions of a certificate, a revocation list or an OCSP answer, and the addresses in them."""

from collections.abc import Container

from signbridge.signatures import ber
from signbridge.signatures.ber import Element

ISSUER_KEY_ID, DELTA_ADDRESSES = "2.5.29.35", "2.5.29.46"
_URL = 0x86


class Extensions:
    def __init__(self, sequence: Element | None = None) -> None:
        self._values: dict[str, Element] = {}
        self._critical: list[str] = []
        #: The identifier of an extension that appears twice, if any does.
        self.repeated = ""
        for extension in sequence.items() if sequence else ():
            kind, *flags, value = extension.fields(2)
            oid = kind.oid()
            if oid in self._values:
                self.repeated = oid
            if any(any(flag.body) for flag in flags):
                self._critical.append(oid)
            self._values[oid] = value

    @classmethod
    def among(cls, fields: list[Element], tag: int) -> "Extensions":
        """The extensions in whichever of these optional fields has the tag."""
        return cls(next((field.only_child(tag) for field in fields if field.tag == tag), None))

    def __contains__(self, oid: str) -> bool:
        return oid in self._values

    def octets(self, oid: str) -> bytes:
        return self._values[oid].octets() if oid in self._values else b""

    def get(self, oid: str) -> Element | None:
        return ber.read(self.octets(oid)) if oid in self._values else None

    def listed(self, oid: str) -> list[Element]:
        value = self.get(oid)
        return value.items() if value else []

    def unknown_condition(self, understood: Container[str]) -> str:
        """The identifier of a critical extension that the caller does not understand, if there is one."""
        return next((oid for oid in self._critical if oid not in understood), "")

    def issuer_key_id(self) -> bytes:
        return next((bytes(each.body) for each in self.listed(ISSUER_KEY_ID) if each.tag == ber.PRIMITIVE_0), b"")

    def distribution_points(self, oid: str) -> list[Element]:
        """The names of the points that publish the issuer's own lists, for every reason of revocation."""
        points = (point.items() for point in self.listed(oid))
        return [name for fields in points if len(fields) == 1 for name in point_names(fields[0])]

    def access_addresses(self, oid: str, method: str) -> tuple[str, ...]:
        pairs = (each.fields(2) for each in self.listed(oid))
        return addresses([pair[1] for pair in pairs if pair[0].oid() == method])


def point_names(field: Element) -> list[Element]:
    """The full names in a `distributionPoint` field. A name that is relative to the issuer's is left out."""
    choice = field.only_child(ber.FIELD_0) if field.tag == ber.FIELD_0 else None
    return choice.items(ber.FIELD_0) if choice and choice.tag == ber.FIELD_0 else []


def addresses(names: list[Element]) -> tuple[str, ...]:
    return tuple(name.text() for name in names if name.tag == _URL)
