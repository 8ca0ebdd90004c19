"""Changes to form fields, and what the signers allowed to be changed."""

from collections.abc import Iterator
from enum import IntEnum

from signbridge.signatures.formats.pdf_changes.equality import all_same, differing_keys, same
from signbridge.signatures.formats.pdf_changes.kinds import Change
from signbridge.signatures.formats.pdf_changes.objects import Node

#: Settings that a reader uses when it draws a field's value itself.
_STYLE = ("/DA", "/DR", "/Q", "/NeedAppearances")


class Permission(IntEnum):
    """What a certification allows. The first three are the values of its /P."""

    NOTHING = 1
    FILL_AND_SIGN = 2
    ANNOTATE = 3
    NOT_CERTIFIED = 4


class Form:
    def __init__(self, catalog: Node) -> None:
        self.node = catalog["/AcroForm"]
        #: By full name.
        self.fields = dict(_fields(self.node["/Fields"]))
        levels: list[float] = []
        self._locks: list[Node] = []
        signed = [each for each in self.fields.values() if is_signature_field(each) and each.inherited("/V")]
        for signature in (catalog["/Perms"]["/DocMDP"], *(each.inherited("/V") for each in signed)):
            for reference in signature["/Reference"].items():
                if reference["/TransformMethod"].value == "/DocMDP":
                    levels.append(reference["/TransformParams"]["/P"].as_number(Permission.FILL_AND_SIGN))
                elif reference["/TransformMethod"].value == "/FieldMDP":
                    self._locks.append(reference["/TransformParams"])
        self._locks += [each["/Lock"] for each in signed]
        levels += [each["/P"].as_number() for each in self._locks]
        self.permission = min((each for each in Permission if each in levels), default=Permission.NOT_CERTIFIED)

    def is_locked(self, name: str) -> bool:
        for lock in self._locks:
            is_listed = any(f"{name}.".startswith(f"{each.value}.") for each in lock["/Fields"].items())
            if lock["/Action"].value in ("/All", "/Include" if is_listed else "/Exclude"):
                return True
        return False


def is_signature_field(field: Node) -> bool:
    return bool(field.inherited("/FT").value == "/Sig")


def has_typed_text(field: Node) -> bool:
    """Lists and buttons have a value before anyone chooses one, and a text field can have a default."""
    value = field.inherited("/V")
    return field.inherited("/FT").value == "/Tx" and not (_is_empty(value) or same(value, field.inherited("/DV")))


def form_changes(old: Form, new: Form) -> Iterator[Change]:
    for name, field in new.fields.items():
        before = old.fields.get(name)
        if is_signature_field(field) and not (before and before.inherited("/V")):
            signature = field.inherited("/V")
            if signature and signature["/SubFilter"].value != "/ETSI.RFC3161":
                yield Change.SIGNATURE_ADDED
        elif before and not _has_same_value(before, field):
            yield _value_change(old, name, before)
    if old.fields.keys() - new.fields.keys() or differing_keys(old.node, new.node, ("/Fields", "/SigFlags", *_STYLE)):
        yield Change.OTHER
    if not all(map(is_signature_field, old.fields.values())) and not _has_same_style(old.node, new.node):
        yield Change.OTHER


def _has_same_value(old: Node, new: Node) -> bool:
    before, after = old.inherited("/V"), new.inherited("/V")
    return (_is_empty(before) and _is_empty(after)) or same(before, after)


def _is_empty(value: Node) -> bool:
    return not value or (isinstance(value.value, str) and value.value.strip() in ("", "/Off"))


def _value_change(form: Form, name: str, field: Node) -> Change:
    if is_signature_field(field):
        return Change.OTHER
    if form.is_locked(name):
        return Change.FORBIDDEN
    is_replaced = has_typed_text(field) and form.permission == Permission.NOT_CERTIFIED
    return Change.FIELD_REPLACED if is_replaced else Change.FORM_FILLED


def _has_same_style(old: Node, new: Node) -> bool:
    """A signing program may add fonts and defaults for its own field."""
    fonts = [(old["/DR"]["/Font"][name], new["/DR"]["/Font"][name]) for name in old["/DR"]["/Font"].names()]
    defaults = [(old[key], new[key]) for key in ("/DA", "/Q") if old[key]]
    starts_redrawing = new["/NeedAppearances"].value and not old["/NeedAppearances"].value
    return not starts_redrawing and all_same([*fonts, *defaults], is_drawn=True)


def _fields(top: Node) -> Iterator[tuple[str, Node]]:
    waiting, seen = [("", each) for each in top.items()], set()
    while waiting:
        prefix, field = waiting.pop()
        if field.number and field.number in seen:
            continue
        seen.add(field.number)
        name = f"{prefix}{field['/T'].value}"
        children = [each for each in field["/Kids"].items() if each["/T"]]
        waiting += [(f"{name}.", each) for each in children]
        if field and not children:
            yield name, field
