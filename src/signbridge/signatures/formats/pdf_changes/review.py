"""Has a child process read a PDF's revisions, so that no file can take unbounded time or memory from this one."""

import base64
import json
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

from signbridge.signatures import limits
from signbridge.signatures.algorithms import SHA256
from signbridge.signatures.content import Content
from signbridge.signatures.formats.pdf_changes.kinds import Change

_REMEMBERED = 8


@dataclass(slots=True)
class Review:
    #: For the length of each signed revision, the gravest change since that revision.
    changes: dict[int, Change]
    #: The validation data in the PDF's /DSS, in DER.
    certificates: list[bytes] = field(default_factory=list)
    answers: list[bytes] = field(default_factory=list)
    lists: list[bytes] = field(default_factory=list)


#: The daemon verifies one PDF several times while it files it.
_recent: dict[tuple[bytes, tuple[int, ...]], Review] = {}


def review(pdf: Content, ends: Sequence[int]) -> Review:
    """`ends` are the lengths of the signed revisions. This blocks, so keep it off the event loop."""
    key = pdf.digest(SHA256), tuple(ends)
    if known := _recent.get(key):
        return known
    output, is_finished = _run_child(pdf.data, ends)
    found = Review(dict.fromkeys(ends, Change.OVER_LIMIT))
    for line in output.split(b"\n")[:-1]:  # a child that was stopped may have written half a line
        name, value = json.loads(line)
        if name in ends:
            found.changes[name] = Change(value)
        else:
            getattr(found, name).append(base64.b64decode(value))
    if is_finished:
        if len(_recent) >= _REMEMBERED:
            _recent.clear()
        _recent[key] = found
    return found


def _run_child(data: memoryview, ends: Sequence[int]) -> tuple[bytes, bool]:
    """Returns what the child wrote, and whether it finished."""
    memory = limits.PDF_MEMORY + 4 * len(data)
    # -P keeps the current folder off the import path: it may hold files from the PDF's sender.
    command = [sys.executable, "-P", "-m", f"{__package__}.child", *map(str, (limits.PDF_CPU_SECONDS, memory, *ends))]
    try:
        child = subprocess.run(command, input=data, capture_output=True, timeout=limits.PDF_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        return error.stdout or b"", False
    except OSError:  # the system is out of memory or processes
        return b"", False
    return child.stdout, child.returncode == 0
