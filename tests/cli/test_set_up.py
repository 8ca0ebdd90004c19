"""init, login and check."""

import re
import stat

import aiohttp
import pytest

from signbridge.config.load import load_config
from signbridge.sandbox.notebooks import UID
from tests.support.process import finished
from tests.support.world import ADA


@pytest.mark.parametrize("oauth", [False, True])
async def test_from_nothing_to_a_first_filing(world, cli, oauth):
    cli.writes_config = False
    paperless, labarchives = world.paperless, world.labarchives
    labarchives.pacing, paperless.totp_secret = "either", "JBSWY3DPEHPK3PXP"
    by_password = ["Lab@Example.org", paperless.password, "jbsw y3dp ehpk 3pxp"]
    answers = [paperless.client_id, paperless.client_secret] if oauth else by_password
    answers += [
        "mars",
        f"{labarchives.url}/api/",
        labarchives.access_key_id,
        labarchives.access_password,
        "Lab records",
        "",
    ]

    init = await cli("init", "--paperless-url", paperless.url, "--state-dir", "state", typed="\n".join(answers) + "\n")
    assert (init.code, "That will not do" in init.err) == (0, True)
    assert "sandbox-" not in cli.path.read_text()
    assert (await cli("init")).code == 2

    cli.path.write_text(cli.path.read_text().replace("[labarchives]", '[labarchives]\npacing = "serial"'))
    login = await cli("login", typed=f"lab@example.org\n{labarchives.token}\n")
    assert (login.code, "Lab records" in login.out, UID in login.out) == (0, True, False)
    assert {stat.S_IMODE(path.stat().st_mode) for path in (world.folder / "credentials").iterdir()} == {0o600}

    check = await cli("check")
    assert (check.code, world.sandbox.writes_seen, world.state.exists()) == (0, 0, False)


async def test_init_with_flags_asks_nothing(world, cli):
    cli.writes_config = False
    (world.folder / "secret").write_bytes("\ufeffa-secret\r\n".encode())
    flags = "--paperless-login lab@lab.example --paperless-secret-file secret"
    flags += " --access-key-id k --access-password-file secret"
    unanswered = await cli("init", *flags.split())
    assert (unanswered.code, "--notebook" in unanswered.err, cli.path.exists()) == (2, True, False)
    assert (await cli("init", *flags.split(), "--notebook", 'Лаб "1"', "--region", "EU")).code == 0
    assert 'region = "eu"' in cli.path.read_text()
    assert (world.folder / "credentials" / "paperless").read_text() == "a-secret\n"


async def test_init_adds_an_account_to_a_config_and_leaves_the_rest(world, cli):
    cli.path.write_text(before := world.toml + "# a comment of mine", encoding="utf-16")
    cli.writes_config = False
    link = "otpauth://totp/Paperless?secret=JBSWY3DPEHPK3PXP"
    added = await cli("init", "--account", "ada.l", typed=f"{ADA}\nher-password\nJBSWY3DPEHPK3PXPJ\n{link}\n")
    assert (added.code, "has 17 characters" in added.err, cli.path.read_text().startswith(before)) == (0, True, True)
    ada = load_config(cli.path).paperless.all_accounts["ada.l"]
    assert (ada.login, ada.password.reveal(), ada.authenticator.key) == (ADA, "her-password", "JBSWY3DPEHPK3PXP")
    again = await cli("init", "--account", "ada.l")
    assert (again.code, "already" in again.err) == (2, True)


async def test_login_through_a_browser(world, cli):
    world.set(labarchives={"users": {"ada": {"file": "ada-uid"}}})
    process = await cli.start("login", "--browser", "--user", "ada", env={"BROWSER": "true"})
    link = re.search(r"http://\S+", (await process.stdout.readline()).decode())[0]
    async with aiohttp.ClientSession(requote_redirect_url=False) as browser, browser.get(link) as page:
        assert "close this tab" in await page.text()
    assert (await finished(process)).code == 0
    assert (world.folder / "ada-uid").read_text() == f"{UID}\n"


async def test_check_gives_each_failure_a_remedy(world, cli):
    world.paperless.tags, world.labarchives.skew = {0: "Contracts"}, 100
    world.notebooks.add_book("Read only").rights[UID] = False
    world.notebooks.page("Page", world.notebooks.books[1])
    routes = [{"notebook": "Lab record", "tags": ["contract", "Contracts"]}, {"notebook": "Read only"}]
    world.set(review=True, annotate={"api_key": "wrong-key"}, route=routes)

    check = await cli("check")

    failures = re.findall(r"(?m)^FAIL  (.*)\n      \S", check.out)
    assert (check.code, len(failures), world.sandbox.writes_seen) == (1, 4, 0)
    for text, line in zip(
        ('did you mean "contracts"', 'did you mean "Lab records"', "only read", "A.nnotate"), failures, strict=True
    ):
        assert text in line
    assert re.search(r"note  clock: this machine is (99|100|101) s", check.out)


async def test_check_live_leaves_what_it_said_and_reports_no_content(world, cli):
    world.set(review=True)
    world.documents.add("Confidential title", signers=[ADA])
    await world.sync()
    world.annotate.note(world.annotate.uploads[0], ADA, "Confidential note")

    live = await cli("check", "--live", "Scratch/Test")

    assert (live.code, "leave behind" in live.err) == (0, True)
    (item,) = world.notebooks.page("Scratch/Test").items
    assert (len(item.comments), len(item.caption.encode())) == (1, 250)
    assert all(text in live.out for text in ("modified_since", "shares: {*: int}", "notetext: str", "withsign"))
    assert not re.search("Confidential|example.org|sandbox|Ada", live.out)
