"""What the demo prints when its script has ended: the notebook, the verdicts, the proof and the local copy."""

import asyncio
import re
from collections.abc import Iterable
from pathlib import Path

from rich.text import Text
from rich.tree import Tree

from signbridge.cli.common import out
from signbridge.cli.inspect import headline
from signbridge.cli.status import print_items
from signbridge.config.schema import Config
from signbridge.domain.plan import Kind
from signbridge.domain.text import one_line
from signbridge.monitoring.report import read_report
from signbridge.sandbox import Sandbox
from signbridge.sandbox.notebooks import Branch, Item
from signbridge.sandbox.provider import YEAR
from signbridge.signatures.sheet import facts
from signbridge.signatures.times import day
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import SignatureVerdict
from signbridge.signatures.verify import verify_file
from signbridge.store import Store
from signbridge.store.local_copy.index import COPY

#: The tree would break a link across lines, and no link works once the demo has ended. So the tree leaves them out.
LINK = re.compile(r"http://127\.0\.0\.1\S*[^\s.]")
_AFTER_FILING = (Kind.VERIFY, Kind.EVIDENCE, Kind.EVIDENCE_VERIFY, COPY)


async def show_outcome(sandbox: Sandbox, config: Config) -> None:
    async with Store.open(config.state_dir) as store:
        for _ in range(300):  # the last entries may not have been read back and copied yet
            if not any(map((await store.jobs.depths()).get, _AFTER_FILING)):
                break
            await asyncio.sleep(0.1)
        judgements = await store.signature_verdicts.among(sandbox.documents.papers)
        report = await read_report(store, config)
    book = sandbox.notebooks.books[0]
    out.print()
    out.print(_tree(book, Tree(Text(f"Notebook “{book.name}”", "bold"))), soft_wrap=False)
    out.print("\nThe daemon's verdicts. It trusts the sandbox's own authority, and any that --trust names.")
    for doc_id, judgement in sorted(judgements.items()):
        show_verdicts(f"“{sandbox.documents.papers[doc_id].name}” ({doc_id})", judgement.verdicts)
    counts = ", ".join(f"{count} {validity}" for validity, count in report.signatures["validity"].items())
    out.print(f"\n`signbridge status` counts the signatures: {counts}.")
    print_items(report)
    calls = sum(service.counts.total() for service in (*sandbox.services, sandbox.provider))
    out.print(f"\nThe stand-ins saw {calls} requests, and {len(sandbox.violations)} broke a rate limit.")


def show_three_years_on(filing: Item, long_term: Item, trusted: Authorities) -> None:
    later = trusted.with_clock(lambda: trusted.now() + 3 * YEAR)
    out.print("\nThree years from now the signers' certificates will have ended. With no network, `inspect` will say:")
    for item in (filing, long_term):
        show_verdicts(f"“{item.filename}”", verify_file(item.data, None, later))


def show_copy(copy: Path) -> None:
    tree = Tree(Text("Each document's folder, which needs neither service", "bold"))
    for folder in sorted(copy.glob("paperless-*")):
        names = "  ".join(sorted(path.name for path in folder.glob("*")))
        tree.add(Text.assemble((folder.name, "cyan"), "\n", (names, "dim")))
    out.print()
    out.print(tree, soft_wrap=False)
    out.print(f"Open a verification.html, and delete it all when you are done. The local copy is in {copy}")


def show_verdicts(title: str, verdicts: Iterable[SignatureVerdict]) -> None:
    out.print(one_line(title), style="bold")
    for each in verdicts:
        until = f"Provable until {day(each.provable_until)}." if each.provable_until else ""
        sentences = filter(None, (f". {facts(each)['Time']}.", each.reason, until))
        out.print(Text("  ") + headline(each) + " ".join(sentences))


def _tree(branch: Branch, tree: Tree) -> Tree:
    for child in branch.children:
        _tree(child, tree.add(Text(child.name, "bold")))
    for item in branch.items:
        entry = tree.add(Text.assemble((item.filename, "cyan"), f"  version {item.version}\n", (item.caption, "dim")))
        for comment in item.comments:
            words = LINK.sub("(link)", one_line(comment.text.partition("[sb1 ")[0]))
            entry.add(Text(f"{comment.author}: {words}"))
    return tree
