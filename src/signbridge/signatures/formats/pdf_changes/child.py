"""The child process: `python -m ….child CPU_SECONDS BYTES_OF_MEMORY END…`, with the PDF on standard input.

It writes each result as a line of JSON as soon as it has it, so the results survive if a limit stops the process.
"""

import base64
import json
import resource
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress

from signbridge.signatures import limits
from signbridge.signatures.formats.pdf_changes.document import gravest_change
from signbridge.signatures.formats.pdf_changes.kinds import Change
from signbridge.signatures.formats.pdf_changes.objects import Revision

_VALIDATION_DATA = {"certificates": "/Certs", "answers": "/OCSPs", "lists": "/CRLs"}


def results(pdf: bytes, ends: Sequence[int]) -> Iterator[tuple[str | int, str | int]]:
    """First each piece of validation data, then the change since each signed revision."""
    try:
        final = Revision(pdf)
    except Exception as error:  # pyHanko raises errors of many types on a damaged file
        yield from ((end, _failure(error)) for end in ends)
        return
    yield from _validation_data(final)
    for end in ends:
        try:
            with closing(Revision(pdf[:end], final)) as signed:
                yield end, gravest_change(signed, final)
        except Exception as error:
            yield end, _failure(error)


def _validation_data(final: Revision) -> Iterator[tuple[str, str]]:
    room = limits.PDF_VALIDATION_BYTES
    for name, key in _VALIDATION_DATA.items():
        with suppress(Exception):
            for stream in final.catalog["/DSS"][key].items()[: limits.CERTIFICATES]:
                with suppress(Exception):  # one damaged stream does not spoil the others
                    if len(data := stream.data) <= room:
                        room -= len(data)
                        yield name, base64.b64encode(data).decode()


def _failure(error: Exception) -> Change:
    return Change.OVER_LIMIT if isinstance(error, MemoryError) else Change.UNREADABLE


def main(seconds: int, memory: int, *ends: int) -> None:
    for kind, limit in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_AS, memory)):
        with suppress(ValueError, OSError):  # the system's own limit is lower, or it has none of this kind
            resource.setrlimit(kind, (limit, limit))
    for result in results(sys.stdin.buffer.read(), ends):
        sys.stdout.write(json.dumps(result) + "\n")
        sys.stdout.flush()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
