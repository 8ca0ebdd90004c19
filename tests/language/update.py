"""python -m tests.language.update: adds the source's new messages to uk.po, and removes those that are gone."""

from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

import signbridge

SOURCE = Path(signbridge.__file__).parent
CATALOGUE = SOURCE / "language" / "uk.po"
_METHODS = [("sandbox/**", "ignore"), ("**.py", "python"), ("**/templates/*.*", "jinja2.ext:babel_extract")]


def messages_in_source():
    found = Catalog()
    options = {"**/templates/*.*": {"silent": "false"}}
    for file, _, message, _, _ in extract_from_dir(SOURCE, _METHODS, options, {"msg": (1,), "plural": (1, 2)}):
        found.add(message, locations=[(file, None)])
    return found


def translations():
    with CATALOGUE.open("rb") as file:
        return read_po(file, "uk")


def main():
    catalogue = translations()
    catalogue.update(messages_in_source(), no_fuzzy_matching=True, update_creation_date=False)
    with CATALOGUE.open("wb") as file:
        write_po(file, catalogue, width=120, sort_by_file=True, ignore_obsolete=True)


if __name__ == "__main__":
    main()
