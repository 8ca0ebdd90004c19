"""signbridge inspect"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from signbridge.cli.common import AsJson, err, out, print_json
from signbridge.domain.errors import UsageError
from signbridge.domain.text import iso, one_line, plural
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Malformed
from signbridge.signatures.layers import is_about
from signbridge.signatures.sheet import facts, trust_in_words
from signbridge.signatures.trust import Authorities
from signbridge.signatures.trust_files import load_authorities
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Trust
from signbridge.signatures.verify import verify_file

_COLOURS = {Integrity.INTACT: "green", Integrity.BROKEN: "bold red", Trust.TRUSTED: "green"}
TrustFiles = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Trusted authorities: a file or a folder. Repeatable.")
]


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Signature envelopes, or signed PDFs.")],
    content: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What was signed, for signatures that do not hold it.")
    ] = None,
    trust: TrustFiles = None,
    as_json: AsJson = False,
) -> None:
    """Verify the signatures in local files. It needs no config and no network."""
    trusted, given = authorities_in(trust or []), _content(content) if content else None
    results, code, others = [], 0, []
    for path in files:
        verdicts, error, is_about_other = _inspect(path, given, trusted)
        code = max(code, 2 if error else int(any(each.integrity == Integrity.BROKEN for each in verdicts)))
        name = str(path).encode(errors="replace").decode()
        results.append({"file": name, "signatures": [*map(_fields, verdicts)], **({"error": error} if error else {})})
        others += [name] * is_about_other
        if error:
            err.print(f"signbridge: cannot read {one_line(name)}: {error}")
        elif not as_json:
            _show(one_line(name), verdicts)
    if as_json:
        print_json(results)
    if code == 2:
        err.print("Give a whole signature envelope (DER, BER, PEM or base64), or a PDF.")
    for name in others:
        err.print(f"signbridge: {one_line(name)} holds other content, so it says nothing about --content.")
    raise typer.Exit(code or 2 * (len(others) == len(files)))


def authorities_in(paths: list[Path]) -> Authorities:
    try:
        return load_authorities(paths)
    except Malformed as error:
        raise UsageError(one_line(str(error)), "Give --trust certificates as PEM, DER or PKCS #7.") from None


def _content(path: Path) -> Content:
    try:
        return Content(path.read_bytes())
    except OSError as error:
        raise UsageError(f"cannot read {one_line(str(path))}: {error.strerror}", "Check --content.") from None


def _inspect(path: Path, content: Content | None, trusted: Authorities) -> tuple[list[SignatureVerdict], str, bool]:
    """The verdicts, or else the error; and whether they are about something other than the content that was given."""
    try:
        data = path.read_bytes()
        return verify_file(data, content, trusted), "", content is not None and not is_about(data, content)
    except OSError as error:
        return [], str(error.strerror), False
    except Malformed as error:
        return [], str(error), False


def _fields(verdict: SignatureVerdict) -> dict[str, Any]:
    times = {name: iso(getattr(verdict, name)) for name in ("signed_at", "claimed_at", "stamped_at")}
    return {**asdict(verdict), **times}


def _show(name: str, verdicts: list[SignatureVerdict]) -> None:
    out.print(f"{name}: {plural(len(verdicts), 'signature') if verdicts else 'no signature'}", style="bold")
    for number, each in enumerate(verdicts, 1):
        out.print(Text(f"\n  {number}. ") + headline(each))
        for label, text in facts(each).items():
            out.print(f"     {label:14} {text}")
    out.print()


def headline(verdict: SignatureVerdict) -> Text:
    integrity = (verdict.integrity.value, _COLOURS.get(verdict.integrity, "yellow"))
    trust = (trust_in_words(verdict), _COLOURS.get(verdict.trust, "yellow"))
    return Text.assemble((verdict.signer, "bold"), ": ", integrity, ", ", trust)
