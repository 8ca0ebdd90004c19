"""The config, as people write and save it."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from signbridge.config.load import load_config, no_secrets
from signbridge.config.schema import TABLES, Config
from signbridge.domain.errors import UsageError
from tests.support.guard import sitecustomize as guard

ROOT = Path(__file__).parents[2]
GOOD = """\
timezone = "Europe/Kyiv"

[paperless]
login = "lab@lab.example"
password = { file = "password" }

[labarchives]
access_key_id = "a-key-id"
access_password = "a-key"
uid = "a-uid"

[[route]]
notebook = "Журнал"
"""


@pytest.fixture
def load(tmp_path):
    def load(text=GOOD, encoding="utf-8", secret="пароль 1".encode()):  # noqa: B008
        (tmp_path / "config.toml").write_bytes(text.encode(encoding))
        (tmp_path / "password").write_bytes(secret)
        return load_config(tmp_path / "config.toml")

    return load


def complaint(load, *arguments, **options):
    with pytest.raises(UsageError) as caught:
        load(*arguments, **options)
    return f"{caught.value.cause} {caught.value.advice}"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_read_the_same_however_they_were_saved(load, encoding, newline):
    config = load(GOOD.replace("\n", newline), encoding, f"пароль 1{newline}".encode(encoding))
    assert (config.routes[0].notebook, config.paperless.password.reveal()) == ("Журнал", "пароль 1")


def test_pasted_spaces_are_forgiven_outside_quotes_and_kept_inside(load):
    text = GOOD.replace(" = ", "\u00a0=\u202f\u200b").replace('"a-key"', '"a\u00a0\\"#key" # it\'s\u00a0mine')
    assert load(text).labarchives.access_password.reveal() == 'a\u00a0"#key'


def test_a_number_may_be_in_quotes(load):
    signing = '[signing]\nnotebooks = "A"\nallowed_signers = "*"\ndaily_limit = '
    assert load(f'{GOOD}{signing}"20"').signing.daily_limit == 20
    assert "signing.daily_limit: should be a whole number" in complaint(load, f"{GOOD}{signing}true")


def test_a_legacy_code_page_is_not_guessed(load):
    assert "not UTF-8 or UTF-16 (see line 13)" in complaint(load, encoding="cp1251")


@pytest.mark.parametrize("ending", ["", "/", "/api", "/API/", "/php"])
def test_urls_and_letter_case_are_forgiven(load, ending):
    text = GOOD.replace("[labarchives]", f'[labarchives]\nregion = "UK"\nurl = "HTTPS://UKapi.labarchives.com{ending}"')
    config = load(text.replace("lab@lab", "Lab@LAB").replace("Europe/Kyiv", "europe/kyiv"))
    assert str(config.labarchives.base).rstrip("/") == "https://ukapi.labarchives.com"
    assert (config.paperless.login, config.timezone.key) == ("lab@lab.example", "Europe/Kyiv")


def test_every_error_comes_at_once_with_its_key(load):
    text = GOOD.replace("login", "requests_per_second = 50\nlogin").replace("uid =", "pasing = 'serial'\nuid =")
    said = complaint(load, text + 'page = "{yaer}"\nuser = "ada"\n[network]\ntimeout = 60\nverify_ssl = false\n')
    for expected in (
        "paperless.requests_per_second: cannot be above 10",
        'labarchives.pasing: is not a known key; did you mean "pacing"?',
        'route[1].page: {yaer} is not a placeholder; did you mean "year"?',
        'route[1].user: "ada" is not in labarchives.users',
        "network.timeout: should be a number with a unit",
        "certificate checks cannot be turned off",
    ):
        assert expected in said


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"a-key"', "“a-key”", "typographic quotes"),
        ('"a-key"', '"…"', "still the example's"),
        ('"a-key"', '{ env = "NO_SUCH_VARIABLE" }', "NO_SUCH_VARIABLE is not set"),
        ('"a-uid"', '{ file = "uid" }', "`signbridge login` writes it"),
        ("lab@lab.example", "lab@example.org", "still the example's"),
        ("login", 'client_id = "x"\nlogin', "not both"),
        ("login", 'url = "http://lab.example"\nlogin', "allow_http"),
        ("[[route]]", '[http]\nlisten = "0.0.0.0:1"\n[[route]]', "http.password: is required"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_quoted(load, old, new, expected):
    said = complaint(load, GOOD.replace(old, new))
    assert expected in said
    assert "a-key" not in said


def test_a_credential_comes_from_systemd_or_else_from_beside_the_config(load, tmp_path, monkeypatch):
    for name, value in (("credentials/key", "beside"), ("run/signbridge_key", "loaded")):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(value)
    text = GOOD.replace('"a-key"', '{ credential = "key" }')
    assert load(text).labarchives.access_password.reveal() == "beside"
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "run"))
    assert load(text).labarchives.access_password.reveal() == "loaded"


ADA = '[paperless.accounts.ada]\nlogin = "ada@lab.example"\npassword = "a-key"\n'


def test_accounts_of_either_generation_follow_the_default_one(load):
    bob = '[paperless.accounts.bob]\nclient_id = "id"\nclient_secret = "a-key"\nsince = 2025-02-03\n'
    config = load(GOOD.replace("login", "since = 2024-01-01\nlogin") + 'account = "ada"\n' + ADA + bob)
    assert [
        (name, each.prefix, each.login, str(each.since)) for name, each in config.paperless.all_accounts.items()
    ] == [
        ("default", "paperless", "lab@lab.example", "2024-01-01"),
        ("ada", "paperless.accounts.ada", "ada@lab.example", "2024-01-01"),
        ("bob", "paperless.accounts.bob", None, "2025-02-03"),
    ]
    assert config.routes[0].account == ("ada",)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ('account = ["adda"]\n' + ADA, 'route[1].account: "adda" is not the name of a Paperless account; did you'),
        ("account = []\n", "route[1].account: is empty"),
        ('[signing]\naccount = "ada"\n', 'signing.account: "ada" is not the name of a Paperless account; use one'),
        (ADA.replace(".ada]", ".Default]"), "is the account in [paperless] itself"),
        (ADA.replace(".ada]", '."a/b"]'), "should be one word"),
        (ADA.replace(".ada]", "]"), "with a name: [paperless.accounts.NAME]"),
        (ADA.replace("ada@", "LAB@"), "paperless.accounts.ada.login: is also paperless.login"),
        (ADA.replace("password", "pasword"), 'paperless.accounts.ada.pasword: is not a known key; did you mean "pass'),
        (ADA.replace("password", "#"), "paperless.accounts.ada.password: is required with login"),
        (ADA + 'search_gap = "3s"', "all accounts share it"),
        (ADA + 'totp_secret = "ABCDEFGHIJKLMNOPQ"', "paperless.accounts.ada.totp_secret: has 17 characters"),
        ('[signatures]\ntrust = "nowhere.p7b"', "signatures.trust: cannot read"),
        ("[local_copy]", "local_copy.dir: is required"),
    ],
)
def test_a_mistake_in_an_optional_table_is_named(load, more, expected):
    assert expected in complaint(load, GOOD + more)


def schema_keys():
    keys = {f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields}
    return keys | set(Config.model_fields) - set(TABLES)


def test_the_example_shows_every_key_and_is_refused_as_it_stands(load):
    text = (ROOT / "config.example.toml").read_text(encoding="utf-8")
    shown, table = set(), ""
    for found in re.finditer(r"^(?:# )?(?:\[+([\w.]+)\]+|(\w+) = .*)", text, re.MULTILINE):
        table = f"{found[1].replace('.ada', '.NAME')}." if found[1] else table
        shown |= {table + found[2]} if found[2] else set()
    assert shown | {"paperless.accounts"} == schema_keys()
    assert "paperless.login: is still the example's" in complaint(load, text)


def test_the_examples_values_are_valid(tmp_path):
    text = (ROOT / "config.example.toml").read_text(encoding="utf-8").replace("example.org", "lab.example")
    text = re.sub(r"(?m)^# (?=\[|(?!client_|url = .https://api)\w+ = )", "", text)
    assert set(tomllib.loads(text)) >= {name.split(".")[0] for name in TABLES}
    (tmp_path / "config.toml").write_text(text, encoding="utf-8")
    assert load_config(tmp_path / "config.toml", no_secrets).signing.daily_limit == 50


def test_the_manual_describes_every_key():
    text = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    described, table = set(), ""
    for found in re.finditer(r"^(?:## `\[+([\w.]+)\]+`|\| `(\w+)` \|)", text, re.MULTILINE):
        table = f"{found[1]}." if found[1] else table
        described |= {table + found[2]} if found[2] else set()
    assert described == schema_keys()


def test_the_tests_cannot_leave_this_machine():
    """The event is raised by hand, so that nothing is sent even if the guard is broken."""
    with pytest.raises(RuntimeError, match="only to loopback"):
        sys.audit("socket.getaddrinfo", "service.invalid", 443, 0, 0, 0)
    assert guard.breaches.pop() == "service.invalid"
