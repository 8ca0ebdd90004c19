"""Reads the trusted certificates from disk. No other module of the verifier opens a file."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from signbridge.signatures.certificates import Certificate
from signbridge.signatures.errors import Malformed
from signbridge.signatures.trust import Authorities, certificates_in


def load_authorities(paths: Iterable[Path]) -> Authorities:
    """Each path is a file or a folder, and must give at least one certificate."""
    found: list[Certificate] = []
    for path in paths:
        try:
            found += _in_folder(path) if path.is_dir() else certificates_in(path.read_bytes())
        except OSError as error:
            raise Malformed(f"cannot read {error.filename or path}: {error.strerror}") from None
        except Malformed as error:
            raise Malformed(f"cannot use {path}: {error}") from None
    return Authorities(found)


def _in_folder(folder: Path) -> list[Certificate]:
    """The certificates in a folder. Files that hold none are skipped."""
    found: list[Certificate] = []
    for path in sorted(folder.iterdir()):
        if path.is_file():
            with suppress(Malformed):
                found += certificates_in(path.read_bytes())
    if not found:
        raise Malformed("it holds no certificate")
    return found
