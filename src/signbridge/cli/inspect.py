"""signbridge inspect"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from signbridge.cli.common import AsJson, err, out, print_json
from signbridge.domain.errors import UsageError
from signbridge.domain.text import counted, iso, one_line
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Malformed
from signbridge.signatures.formats.reports import FileStamp, Report
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence, read_evidence
from signbridge.signatures.sheet import facts, trust_in_words
from signbridge.signatures.trust import Authorities
from signbridge.signatures.trust_files import load_authorities
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Trust, Validity
from signbridge.signatures.verify import examine_file, is_about

_COLOURS = {
    Validity.VALID: "bold green",
    Validity.INVALID: "bold red",
    Integrity.INTACT: "green",
    Integrity.BROKEN: "bold red",
    Trust.TRUSTED: "green",
}
_TIMES = ("signed_at", "claimed_at", "stamped_at", "provable_until", "valid_until", "certificate_ends")
TrustFiles = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Trusted authorities: a file or a folder. Repeatable.")
]


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Signature envelopes, signed PDFs, ASiC containers or signed XML."),
    ],
    content: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What was signed, for signatures that do not hold it.")
    ] = None,
    trust: TrustFiles = None,
    evidence: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="An OCSP response or a revocation list. Repeatable.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say whether the signatures in local files are valid. It needs no config and no network."""
    trusted, given = authorities_in(trust or []), Content(_read(content, "--content")) if content else None
    at_hand = sum(map(_evidence_in, evidence or []), NO_EVIDENCE)
    results, code, others = [], 0, []
    for path in files:
        report, error, is_about_other = _inspect(path, given, trusted, at_hand)
        code = max(code, 2 if error else int(report.has_failure))
        name = str(path).encode(errors="replace").decode()
        results.append({"file": name, **({"signatures": [], "error": error} if error else _report_fields(report))})
        others += [name] * is_about_other
        if error:
            err.print(f"signbridge: cannot read {one_line(name)}: {one_line(error)}")
        elif not as_json:
            _show(one_line(name), report)
    if as_json:
        print_json(results)
    if code == 2:
        err.print("Give a whole signature envelope (DER, BER, PEM or base64), a PDF, an ASiC container or signed XML.")
    for name in others:
        err.print(f"signbridge: {one_line(name)} holds other content, so it says nothing about --content.")
    raise typer.Exit(code or 2 * (len(others) == len(files)))


def authorities_in(paths: list[Path]) -> Authorities:
    try:
        return load_authorities(paths)
    except Malformed as error:
        raise UsageError(one_line(str(error)), "Give --trust certificates as PEM, DER or PKCS #7.") from None


def _read(path: Path, option: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read {one_line(str(path))}: {error.strerror}", f"Check {option}.") from None


def _evidence_in(path: Path) -> Evidence:
    try:
        return read_evidence(_read(path, "--evidence"), path.name)
    except Malformed as error:
        advice = "Give --evidence an OCSP response or a revocation list, as DER or PEM."
        raise UsageError(one_line(f"cannot use {path}: {error}"), advice) from None


def _inspect(path: Path, content: Content | None, trusted: Authorities, evidence: Evidence) -> tuple[Report, str, bool]:
    """The report, or else the error; and whether the file is about something other than the content that was given."""
    try:
        data = path.read_bytes()
        report = examine_file(data, content, trusted, evidence)
        return report, "", content is not None and not is_about(data, content, report)
    except OSError as error:
        return Report(), str(error.strerror), False
    except Malformed as error:
        return Report(), str(error), False


def _report_fields(report: Report) -> dict[str, Any]:
    return {
        "signatures": [
            {**asdict(each), **{name: iso(getattr(each, name)) for name in _TIMES}} for each in report.signatures
        ],
        "unsigned": not report.signatures,
        "uncovered": report.uncovered,
        "timestamps": [{**asdict(each), "time": iso(each.time)} for each in report.timestamps],
    }


def _show(name: str, report: Report) -> None:
    count = counted(len(report.signatures), "signature") if report.signatures else "no signature; the file is unsigned"
    out.print(f"{name}: {count}", style="bold")
    numbers = {each.id: number for number, each in enumerate(report.signatures, 1)}
    for number, each in enumerate(report.signatures, 1):
        out.print(Text(f"\n  {number}. ") + headline(each))
        place = {
            "Stored in": each.entry,
            "Signs": f"signature {numbers.get(each.countersigns)}" if each.countersigns else ", ".join(each.covers),
        }
        for label, text in (facts(each) | place).items():
            if text:
                out.print(f"     {label:14} {one_line(text)}")
    if report.timestamps or report.uncovered:
        out.print()
    for stamp in report.timestamps:
        out.print(f"  {_stamp_in_words(stamp)}", style="bold red" if stamp.is_broken else None)
    for entry in report.uncovered:
        out.print(f"  No signature covers {one_line(entry)}", style="yellow")
    out.print()


def _stamp_in_words(stamp: FileStamp) -> str:
    name = f"Timestamp in {one_line(stamp.entry)}" if stamp.entry else "Document timestamp"
    if stamp.is_broken:
        return f"{name}: broken. It is damaged, or what it covers has changed."
    return f"{name}: {iso(stamp.time) or 'its time cannot be read'}, {'trusted' if stamp.is_trusted else 'unverified'}"


def headline(verdict: SignatureVerdict) -> Text:
    """Such as "valid - Ada: intact, trusted"."""
    validity = (verdict.validity.value, _COLOURS.get(verdict.validity, "bold yellow"))
    integrity = (verdict.integrity.value, _COLOURS.get(verdict.integrity, "yellow"))
    trust = (trust_in_words(verdict), _COLOURS.get(verdict.trust, "yellow"))
    return Text.assemble(validity, " - ", (verdict.signer, "bold"), ": ", integrity, ", ", trust)
