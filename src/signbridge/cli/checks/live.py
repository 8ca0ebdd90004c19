"""signbridge check --live: tries what could not be confirmed without an account.

The report is meant for a bug report, so it holds no secret, title, name or address.
"""

import platform
import secrets
import sys
from dataclasses import replace
from functools import partial

import typer

from signbridge import __version__
from signbridge.cli.checks.findings import Findings
from signbridge.cli.common import err, out
from signbridge.config.schema import Config
from signbridge.daemon.engine import open_resources
from signbridge.domain.captions import CAPTION_LIMIT
from signbridge.domain.errors import UsageError
from signbridge.domain.notebook import DEFAULT_USER, Entry, Place
from signbridge.domain.plan import MINUTE
from signbridge.domain.signed_file import as_offered, assembled, signatures_of
from signbridge.domain.text import counted, one_line
from signbridge.flows import Resources
from signbridge.services.paperless import AccountClient
from signbridge.signatures.verdicts import UNKNOWN_SIGNER
from signbridge.writing.attachments import Upload
from signbridge.writing.notebooks import routed
from signbridge.writing.safe_write import Scope, Writer

_NAME = "Перевірка signbridge (ґ, ї, є).pdf"
_REPORT = "Please report this."
_PDF = (
    b"%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
    b"3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 200]>>endobj\ntrailer<</Root 1 0 R>>\n%\xff\x00\r\n%%EOF\n"
)


def announce(config: Config, notebook: str | None, page: str, *, ask: bool) -> tuple[str, str, tuple[str, ...]]:
    """Say what will be left behind. Returns the user, the notebook and the page's path."""
    user, name = (DEFAULT_USER, notebook) if notebook else next(iter(routed(config)), (DEFAULT_USER, ""))
    path = tuple(one_line(part) for part in page.split("/") if one_line(part))
    if not path or not name:
        raise UsageError(
            "--live needs a page, and a notebook", 'For example: --live "Scratch" --notebook "Lab records".'
        )
    err.print(
        f"This will leave behind, for good, on {' / '.join((name, *path))} (which is made if need be):\n"
        "one blank PDF attachment, and one comment on it. Paperless and A.nnotate are only read."
    )
    if ask and sys.stdin.isatty():
        typer.confirm("Go on?", abort=True, err=True)
    return user, name, path


async def check_live(config: Config, findings: Findings, user: str, name: str, path: tuple[str, ...]) -> None:
    generation = ", ".join("OAuth" if each.client_id else "password" for each in config.paperless.all_accounts.values())
    out.print(f"signbridge {__version__}, Python {platform.python_version()}, Paperless {generation} API")
    async with open_resources(config, dry=True) as resources:
        resources = replace(resources, writer=Writer(resources.store, config.network.timeout))
        with findings.trying("LabArchives"):
            notebook = await resources.notebooks.named(user, name)
            await _labarchives(resources, findings, await resources.pages.make(notebook, path))
        for number, client in enumerate(resources.paperless.accounts.values(), 1):
            title = "Paperless" if number == 1 else f"Paperless account {number}"  # its name may be a person's
            with findings.trying(title):
                await _paperless(client, findings, title)
        if resources.annotate:
            with findings.trying("A.nnotate"):
                for call, shape in (await resources.annotate.shapes()).items():
                    findings.ok(f"A.nnotate {call}", shape)


async def _labarchives(resources: Resources, findings: Findings, place: Place) -> None:
    labarchives, user, began = resources.labarchives, place.notebook.user, await resources.labarchives.now()
    expect, token = partial(findings.expect, advice=_REPORT), f"[check {secrets.token_hex(8)}]"
    words = ("Перевірка підпису & “test” 100%. " * 10).encode()[: CAPTION_LIMIT - len(token)]
    caption = words.decode(errors="ignore") + token
    entry_id = (await _attach(resources, place, caption, token)).id

    entry = await labarchives.entry(user, entry_id)
    expect(await labarchives.attachment(user, entry_id, 2**20) == _PDF, "attachment", "it comes back byte for byte")
    expect(entry.filename == _NAME, "file name", "Cyrillic is kept")
    expect(entry.caption == caption, "caption", f"{CAPTION_LIMIT} bytes are kept (got {len(entry.caption.encode())})")
    expect(entry.size == len(_PDF) and entry.version > 0, "entry", "it has its size and a version")
    expect((await resources.pages.read(place)).holds(entry_id), "page", "it lists the entry")

    for since, text in ((began - MINUTE, "it shows a new entry"), (0, "it can list all of a user's notebooks")):
        changes = await labarchives.all_changes(user, since)
        found = next((each for each in changes.entries if each.id == entry_id), None)
        expect(found is not None and token in found.caption, "modified_since", f"{text}, with its caption")
    findings.ok("modified_since", f"tree-path is {'given' if found and found.tree_path else 'absent'}")

    remarks = resources.remarks
    discussion = remarks.on_entry(user, entry_id, None)
    await remarks.tell(
        discussion, "check", "A test comment from the live check of signbridge.\nДругий рядок: 1 < 2 & “3”."
    )
    comments = await remarks.read(discussion)
    expect(comments.ours.get("check") is not None, "comment", "it comes back with its text and marker")
    expect(all(each.author and each.created for each in comments.everything), "comment", "it has an author and a time")
    raised = (await labarchives.entry(user, entry_id)).version != entry.version
    findings.ok("comment", f"it {'raises' if raised else 'does not raise'} the entry's version")


async def _attach(resources: Resources, place: Place, caption: str, token: str) -> Entry:
    attachments = resources.attachments

    async def where() -> Place:
        return place

    async def keep(_: Upload, __: Entry) -> None:
        """Nothing is recorded of a test."""

    look = partial(attachments.find_added, is_it=lambda entry: token in entry.caption)
    async with resources.writer.enter(Scope("check", Upload, look, keep)) as write:
        entry = await attachments.add(write, Upload, where, _NAME, caption, _PDF)
    assert entry, "`where` always gives a page"
    return entry


async def _paperless(paperless: AccountClient, findings: Findings, title: str) -> None:
    for call, shape in (await paperless.shapes()).items():
        findings.ok(f"{title} {call}", shape)
    newest = await anext(paperless.listings(None)[0])
    document = next((each for each in newest if each.signatures_shown), None)
    if document is None:
        findings.note(title, "no recent document is signed, so signatures were not tried")
        return
    detached = await paperless.signatures(document.id)
    known = signatures_of(detached)
    named = sum(each.name != UNKNOWN_SIGNER and each.time is not None for each in known)
    findings.expect(
        0 < named == len(known), f"{title} signatures", f"{counted(len(known), 'signer')} can be read", _REPORT
    )
    is_whole = as_offered(await paperless.signed_file(document), document, known) is not None
    findings.ok(
        f"{title} withsign",
        "it gives the whole signed file" if is_whole else "it is incomplete, so files are assembled",
    )
    built = assembled(await paperless.original(document), detached, document, known)
    findings.expect(not built.mismatch, f"{title} original", "it is whole, and its hash is the signed digest", _REPORT)
    advice = f"Check the newest signed document with the state's own verifier. If that accepts it: {_REPORT}"
    findings.expect(built.is_intact, f"{title} verification", "every signature on that document is intact", advice)
