"""What people expect of any command: help, options in any order, completion, a quick start, and honest output."""

import re
import subprocess
import sys

import pytest

from signbridge.cli.app import COMMANDS, build

CONFIG = """
state_dir = "state"
paperless = { url = "http://127.0.0.1:9", login = "ada@example.org", password = { env = "UNSET" } }
labarchives = { url = "http://127.0.0.1:9", access_key_id = "key-id", access_password = "secret", uid = "user-id" }
route = { notebook = "Lab records" }
"""


def signbridge(*arguments, options=(), **more):
    command = [sys.executable, *options, "-m", "signbridge", *map(str, arguments)]
    return subprocess.run(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **more})


@pytest.fixture
def config(tmp_path, request):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/signbridge.db").write_bytes(
        (request.config.rootpath / "tests/fixtures/format-2.db").read_bytes()
    )
    (tmp_path / "my.toml").write_text(CONFIG)
    return tmp_path / "my.toml"


@pytest.mark.parametrize("words", ["", *COMMANDS, "review close"])
def test_help_answers_to_h_and_shows_no_python_types(words, capsys):
    with pytest.raises(SystemExit, match="0"):
        build(COMMANDS).main([*words.split(), "-h"], prog_name="signbridge")
    text = capsys.readouterr().out
    assert "--config FILE" in text
    assert not re.search(r"<\w+[>|\[]|\b(str|int|bool|float|None)\b|\w\[|[{}]|\]\.\.\.\]", text), text


def test_help_lists_the_choices(capsys):
    with pytest.raises(SystemExit):
        build(["list"]).main(["list", "--help"])
    assert "One of: created, signed, filed. Default: created." in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("words", ["-c {} list", "list --config {}", "list --config={} --json", "-c absent list -c {}"])
def test_the_config_is_named_before_or_after_the_command(words, config, capsys):
    with pytest.raises(SystemExit, match="0"):
        build(["list"]).main(words.format(config).split())
    assert "Договір" in capsys.readouterr().out


def test_the_shell_can_complete_an_option(monkeypatch):
    for name, value in (
        ("_SIGNBRIDGE_COMPLETE", "complete_bash"),
        ("COMP_WORDS", "signbridge sync --d"),
        ("COMP_CWORD", "2"),
    ):
        monkeypatch.setenv(name, value)
    assert signbridge().stdout.split() == ["--dry-run"]


@pytest.mark.parametrize(("word", "more"), [("--help", {"pydantic", "asyncio"}), ("status", set())])
def test_help_and_status_import_nothing_heavy(word, more, config):
    result = signbridge("-c", config, word, options=["-X", "importtime"])
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    heavy = {"aiohttp", "apprise", "babel", "cryptography", "jinja2", "lxml", "pyhanko", "rich", "structlog"}
    assert result.returncode == 0 and "typer" in loaded
    assert not loaded & {*heavy, *more, "signbridge.daemon", "signbridge.flows", "signbridge.signatures.verify"}


@pytest.mark.parametrize(
    ("words", "redirection"), [("export", ">/dev/full"), ("status --json", ">&-"), ("-h", ">/dev/full")]
)
def test_output_that_cannot_be_written_is_a_clear_failure(words, redirection, config):
    script = f'"$0" -m signbridge -c "$1" {words} {redirection}'
    result = subprocess.run(["sh", "-c", script, sys.executable, config], capture_output=True, text=True)
    assert result.returncode == 1
    assert re.fullmatch(r"signbridge: cannot write to standard output: [\w ]+\n.+\n", result.stderr)
