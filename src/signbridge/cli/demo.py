"""signbridge demo"""

import asyncio
import json
import re
import signal
import sys
import tempfile
from collections.abc import AsyncIterator, Coroutine, Iterable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text
from rich.tree import Tree

from signbridge.cli.common import out
from signbridge.cli.inspect import TrustFiles, authorities_in, headline
from signbridge.daemon.service import on_stop_signal
from signbridge.domain.errors import BridgeError, UsageError
from signbridge.domain.plan import Kind
from signbridge.domain.text import one_line
from signbridge.language import ENGLISH, LANGUAGES
from signbridge.sandbox import Sandbox, authority
from signbridge.sandbox.demo_script import DemoScript
from signbridge.sandbox.notebooks import Branch
from signbridge.signatures.errors import Malformed
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.pdf import is_pdf
from signbridge.signatures.sheet import facts
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import SignatureVerdict
from signbridge.signatures.verify import verify_file
from signbridge.store import Store
from signbridge.store.local_copy.index import COPY

#: The tree would break a link across lines, and no link works once the demo has ended. So the tree leaves them out.
_LINK = re.compile(r"http://127\.0\.0\.1\S*[^\s.]")
_SCHEDULE = {"paperless": "3s", "labarchives": "9s", "annotate": "6s"}


def command(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="PDFs or signed envelopes.")] = None,
    keep: Annotated[bool, typer.Option("--keep", help="Stay up afterwards, with the status page.")] = False,
    trust: TrustFiles = None,
    language: Annotated[str, typer.Option(metavar="en|uk", help="Of the notebook, the page and the sheet.")] = ENGLISH,
    password: Annotated[
        str | None,
        typer.Option(metavar="WORD", help="Give the page a password, which turns on its downloads and buttons."),
    ] = None,
) -> None:
    """Watch the real daemon work against local stand-ins."""
    if language not in LANGUAGES:
        raise UsageError(f"there is no language {language!r}", f"Choose {' or '.join(LANGUAGES)}.")
    http = {"listen": "127.0.0.1:0", **({"password": password, "actions": True} if password else {})}
    with tempfile.TemporaryDirectory(prefix="signbridge-demo-") as folder:
        chosen = {"language": language, "http": http}
        asyncio.run(_until_interrupted(_demo(files or [], trust or [], keep, chosen, Path(folder))))


async def _until_interrupted(work: Coroutine[None, None, None]) -> None:
    demo = asyncio.create_task(work)
    with on_stop_signal(demo.cancel):
        await asyncio.wait([demo])
    if not demo.cancelled():
        demo.result()


async def _demo(files: list[Path], trust: list[Path], keep: bool, chosen: dict[str, Any], folder: Path) -> None:
    """`chosen` is the part of the config that the options set."""
    (root := folder / "sandbox-root.pem").write_bytes(authority.root_pem())
    trust = [root, *(each.absolute() for each in trust)]
    trusted = authorities_in(trust)
    async with Sandbox() as sandbox:
        loop = asyncio.get_running_loop()
        began = loop.time()
        script = DemoScript(
            sandbox, lambda line: out.print(f"{loop.time() - began:4.0f} s  {line}"), chosen["language"]
        )
        for file in files:
            try:
                _bring(script, file, trusted)
            except (OSError, ValueError, Malformed) as error:
                cause = error.strerror if isinstance(error, OSError) else error
                raise UsageError(
                    f"cannot use {file}: {cause}", "Give a PDF, or a signed envelope that holds one."
                ) from None
        out.print(
            "Paperless, LabArchives and A.nnotate are local stand-ins here, and the people are made up.", style="bold"
        )
        out.print("The daemon is the real one, at the real pacing: one LabArchives call a second.\n")
        config, copy = folder / "config.toml", Path(tempfile.mkdtemp(prefix="signbridge-demo-copy-"))
        settings: dict[str, Any] = {
            "schedule": _SCHEDULE,
            "network": {"timeout": "3s"},
            "signing": {"notebooks": [sandbox.notebooks.books[0].name]},
            **chosen,
            "local_copy": {"dir": str(copy)},
            "signatures": {"trust": [*map(str, trust)]},
        }
        config.write_text(
            sandbox.config(folder / "state", review=True, sign=True, route=script.routes(), **settings), "utf-8"
        )
        async with _daemon(config) as page:
            try:
                await script.play()
            except TimeoutError:
                raise BridgeError(
                    "the demo did not get to its end", "Please report this, with the lines above."
                ) from None
            await _show_outcome(sandbox, folder / "state")
            await _show_copy(copy, folder / "state")
            if keep:
                comments = " ".join(each.text for item in sandbox.notebooks.items.values() for each in item.comments)
                for link in dict.fromkeys(_LINK.findall(comments)):
                    out.print(f"A comment links to {link}")
                out.print(
                    f"The status page is at {page}\nTry `signbridge --config {config} status`. Ctrl-C ends the demo."
                )
                await asyncio.Event().wait()


def _bring(script: DemoScript, file: Path, trusted: Authorities) -> None:
    data = file.read_bytes()
    envelope = envelope_in(data)
    content = layers_of(envelope)[-1].content if envelope else None
    if envelope and not (content and is_pdf(content.data)):
        _show_verdicts(f"“{file.name}” holds no PDF, so it is verified but not filed", verify_file(data, None, trusted))
        out.print()
    else:
        script.bring(file.name, bytes(envelope.in_one_piece()) if envelope else data)


async def _show_outcome(sandbox: Sandbox, state: Path) -> None:
    book = sandbox.notebooks.books[0]
    out.print()
    out.print(_tree(book, Tree(Text(f"Notebook “{book.name}”", "bold"))), soft_wrap=False)
    out.print("\nThe daemon's verdicts. It trusts the sandbox's own authority, and any that --trust names.")
    async with Store.open(state) as store:
        judgements = await store.signature_verdicts.among(sandbox.documents.papers)
    for doc_id, judgement in sorted(judgements.items()):
        _show_verdicts(f"“{sandbox.documents.papers[doc_id].name}”", judgement.verdicts)
    calls = sum(service.counts.total() for service in sandbox.services)
    out.print(f"\nThe stand-ins saw {calls} requests, and {len(sandbox.violations)} broke a rate limit.")


async def _show_copy(copy: Path, state: Path) -> None:
    async with Store.open(state) as store:
        for _ in range(150):  # the last filing may not have been read back yet
            depths = await store.jobs.depths()
            if not depths[Kind.VERIFY] and not depths.get(COPY):
                break
            await asyncio.sleep(0.1)
    tree = Tree(Text("Each document's folder, which needs neither service", "bold"))
    for folder in sorted(copy.glob("paperless-*")):
        names = "  ".join(sorted(path.name for path in folder.glob("*")))
        tree.add(Text.assemble((folder.name, "cyan"), "\n", (names, "dim")))
    out.print()
    out.print(tree, soft_wrap=False)
    out.print(f"Open a verification.html, and delete it all when you are done. The local copy is in {copy}")


def _show_verdicts(title: str, verdicts: Iterable[SignatureVerdict]) -> None:
    out.print(one_line(title), style="bold")
    for each in verdicts:
        out.print(Text("  ") + headline(each) + f". {facts(each)['Time']}. {each.reason}".rstrip())


@asynccontextmanager
async def _daemon(config: Path) -> AsyncIterator[str]:
    """Yields the address of its page. Its log goes to a file beside the config."""
    log = config.with_name("log.jsonl")
    with log.open("wb") as file:
        arguments = ("-m", "signbridge", "--config", str(config), "run")
        process = await asyncio.create_subprocess_exec(sys.executable, *arguments, stderr=file)
    try:
        while not (started := [line for line in log.read_text("utf-8").splitlines() if "daemon.started" in line]):
            if process.returncode is not None:
                raise BridgeError(f"the daemon did not start: {log.read_text('utf-8').strip()}")
            await asyncio.sleep(0.1)
        yield json.loads(started[0])["page"]
    finally:
        if process.returncode is None:
            process.send_signal(signal.SIGTERM)
        await process.wait()


def _tree(branch: Branch, tree: Tree) -> Tree:
    for child in branch.children:
        _tree(child, tree.add(Text(child.name, "bold")))
    for item in branch.items:
        entry = tree.add(Text.assemble((item.filename, "cyan"), f"  version {item.version}\n", (item.caption, "dim")))
        for comment in item.comments:
            words = _LINK.sub("(link)", one_line(comment.text.partition("[sb1 ")[0]))
            entry.add(Text(f"{comment.author}: {words}"))
    return tree
