"""Every command in a piece of advice works exactly as it is printed."""

import ast
import re
import shlex
from pathlib import Path

import pytest

import signbridge
from signbridge.cli.app import build
from signbridge.domain.advice import RETRY, SHOW, with_ids
from signbridge.message import msg
from signbridge.sandbox.notebooks import UID
from tests.support.world import ADA

SOURCE = Path(signbridge.__file__).parent
COMMAND = re.compile(r"`signbridge ([^`]*)`")


def texts_in(node):
    """Each string that is no docstring, and whether it is a message's template. A value in it is shown as `{}`."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values), False
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value, False
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        templates = node.args if isinstance(node, ast.Call) and ast.unparse(node.func) in ("msg", "plural") else []
        for child in ast.iter_child_nodes(node):
            is_template = child in templates and isinstance(child, ast.Constant)
            yield from ((text, is_template or inner) for text, inner in texts_in(child))


def commands_in_the_source():
    for path in sorted([*SOURCE.rglob("*.py"), *SOURCE.rglob("*.html")]):
        source = path.read_text(encoding="utf-8")
        for text, is_template in texts_in(ast.parse(source)) if path.suffix == ".py" else [(source, True)]:
            for found in COMMAND.finditer(text) if path.name != "advice.py" else ():
                # `with_ids` does not look into a template, so an ID there would be printed as it is.
                filled = found[0] if is_template or " ID" not in found[0] else with_ids(found[0], [1001])
                assert is_template or not re.search(r"\{\w+\}", filled), f"nothing fills in {filled} in {path.name}"
                yield str(path.relative_to(SOURCE)), re.sub(r"(?<=\w)\{\w*\}", "", filled.strip("`"))


def complaint(command):
    """What the real parser says against a command, or None."""
    words = shlex.split(re.sub(r"\{\w*\}", "1001", command))[1:]
    if "ID" in words or words == ["retry"]:
        return "it lacks the id"
    parser = build(words)
    try:
        while hasattr(parser, "commands"):
            name = next(word for word in words if word in parser.commands)
            parser, words = parser.commands[name], [word for word in words if word != name]
        parser.make_context(name, words)
    except Exception as error:
        return repr(error)
    return None


def test_the_command_line_takes_every_command_that_the_source_advises():
    commands = set(commands_in_the_source())
    assert len(commands) > 30
    assert {each: why for each in sorted(commands) if (why := complaint(each[1]))} == {}


@pytest.mark.parametrize("command", ["retry", "dismiss 1001", "show 1 2", "sink", "check --lively", "review close"])
def test_a_wrong_command_is_noticed(command):
    assert complaint(f"signbridge {command}")


@pytest.mark.parametrize(
    ("ids", "retry", "show"),
    [([7], "7", "7"), ([7, 8], "7 8", "7"), (["a+b/c="], "a+b/c=", "a+b/c="), (range(11), "--all", "0")],
)
def test_the_ids_are_filled_in_and_the_sentence_can_still_be_translated(ids, retry, show):
    advice = with_ids(msg("See {show}, then run {retry}.", show=SHOW, retry=RETRY), list(ids))
    assert advice == f"See `signbridge show {show}`, then run `signbridge retry {retry}`."
    assert advice.template == "See {show}, then run {retry}."
    assert with_ids("Run `signbridge retry`.", list(ids)) == f"Run `signbridge retry {retry}`."


async def test_status_show_and_the_log_print_a_retry_that_works(world, cli, logs):
    papers = [world.documents.add(name, signers=[ADA]) for name in ("One", "Two")]
    world.notebooks.books[0].rights[UID] = False
    (item,) = (await world.sync()).attention
    logged = [line["advice"] for line in logs if line["event"] == "job.parked" and line["doc_id"] == papers[0].id]
    for text in (*logged, (await cli("show", papers[0].id)).out):
        assert set(COMMAND.findall(text)) == {f"retry {papers[0].id}"}
    world.notebooks.books[0].rights[UID] = True
    assert (await cli(*shlex.split(COMMAND.findall(item.advice)[0]))).code == 0
    await world.sync()
    assert all(world.entry(paper) for paper in papers)
