"""Runs as root in the booted container: does what docs/install.md says, with the unit exactly as it is shipped."""

import re
import socket
import stat
import sys
import time
from contextlib import suppress
from pathlib import Path

from tests.slow.system.steps import PROJECT, Failed, holds, run

MANUAL = (PROJECT / "docs/install.md").read_text(encoding="utf-8")
CONFIG = Path("/etc/signbridge/config.toml")
#: What the manual's "Rehearse" has a person type.
ANSWERS = {
    "signbridge init": [
        *("lab@example.org", "sandbox-password", ""),
        *("http://127.0.0.1:8802", "sandbox-key-id", "sandbox-access-password", "Lab records", "", ""),
    ],
    "signbridge login": ["lab@example.org", "sandbox-token"],
}


def section(heading):
    return re.search(rf"(?ms)^#+ {heading}\n(.*?)(?=^## |^### |\Z)", MANUAL)[1]


def follow(heading):
    """Run each shell line of a section. Returns what they printed."""
    folder, printed = PROJECT, ""
    for line in "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", section(heading))).splitlines():
        typed = next((answers for command, answers in ANSWERS.items() if line.endswith(command)), [])
        line = re.sub(r"signbridge init$", r"\g<0> --paperless-url http://127.0.0.1:8801", line)
        if line.startswith("cd "):
            folder = line.removeprefix("cd ")
        elif not line.startswith(("journalctl", "git pull")):  # one never ends, and this is no clone
            printed += run("sh", "-c", line, cwd=folder, typed="".join(f"{answer}\n" for answer in typed))
    return printed


def unit(name):
    return run("systemctl", "show", "signbridge", "--value", "--property", name).strip()


def signbridge(*arguments, code=0):
    return run("sudo", "-u", "signbridge", "signbridge", *arguments, code=code, cwd="/")


def journal():
    return run("journalctl", "--unit", "signbridge", "--output", "cat")


def logged(event):
    return journal().count(f'"event": "{event}"')


def is_running_after(restarts):
    return (unit("ActiveState"), unit("NRestarts")) == ("active", str(restarts))


def stand_ins_answer():
    with suppress(OSError), socket.create_connection(("127.0.0.1", 8803)):
        return True


def install():
    follow("Install the program")
    run("systemd-run", "--unit", "stand-ins", *re.search(r"signbridge sandbox .*", section("Rehearse"))[0].split())
    holds("the program installs, and its stand-ins start", stand_ins_answer, within=60)
    said = follow("Set it up")
    holds("init, login, check and the dry run work", lambda: "All checks passed" in said and "Would file" in said)
    holds("the C extension was built", lambda: "pure Python" not in said)
    with CONFIG.open("a") as config:  # so that there is something left to file after a reload
        config.write('title = ["Safety *"]\n')
    follow("Start it")
    holds("systemd hears that it is ready", lambda: is_running_after(0) and unit("StatusText"))
    holds("it files a document, with systemd's credentials", lambda: logged("document.filed") == 1, within=90)
    level = float(re.search(r"exposure level.*?([\d.]+) ", run("systemd-analyze", "security", "signbridge"))[1])
    holds(f"its exposure is {level}, and so at most 1.2", lambda: level <= 1.2)
    said = follow("Day to day")
    holds("the daily commands work beside it", lambda: "running" in said)


def reload():
    process, text = unit("MainPID"), CONFIG.read_text().replace('title = ["Safety *"]\n', "")
    CONFIG.write_text(text + "this is not TOML\n")
    run("systemctl", "reload", "signbridge")
    holds("a bad config shows in status", lambda: "not reloaded" in signbridge("status", code=None), within=30)
    CONFIG.write_text(text)
    said = follow("Change the config")
    holds("check and the dry run see the new route first", lambda: "Would file" in said)
    holds("a reload takes it up", lambda: logged("document.filed") == 2, within=90)
    holds("in the same process", lambda: unit("MainPID") == process and is_running_after(0))
    holds("and status is clear again", lambda: '"ok": true' in signbridge("status", "--json"))

    secret = CONFIG.parent / "credentials/paperless"
    before = secret.read_text()
    secret.write_text("another-password")
    run("systemctl", "reload", "signbridge")
    advised = lambda: "systemctl restart signbridge" in signbridge("status", code=None)  # noqa: E731
    holds("a changed credential is said to need a restart", advised, within=30)
    secret.write_text(before)


def local_copy():
    with CONFIG.open("a") as config:
        config.write(re.search(r"(?ms)^```toml\n(.*?)^```", section("A folder for the local copy"))[1])
    follow("A folder for the local copy")
    holds("it writes to a folder that was opened to it", lambda: any(Path("/srv/signed").rglob("*.pdf*")), within=120)


def backup():
    follow("Back up")
    (copy,) = Path("/var/backups").glob("signbridge*/*")
    holds("a private backup is made beside it", lambda: stat.S_IMODE(copy.stat().st_mode) == 0o600)
    holds("restore refuses while it runs", lambda: "another signbridge" in signbridge("restore", copy, code=3))
    follow("Restore")
    holds("after a restore, both documents verify", lambda: re.search(r"2 intact|intact\W+2", signbridge("verify")))


def upgrade():
    process = unit("MainPID")
    follow("Upgrade")
    holds("the upgrade's steps work", lambda: unit("MainPID") != process and is_running_after(0))


def failures():
    run("systemctl", "kill", "--signal=KILL", "signbridge")
    holds("it is restarted after a kill", lambda: is_running_after(1), within=90)
    fed = unit("WatchdogTimestampMonotonic")
    time.sleep(10)
    holds("it feeds the watchdog", lambda: unit("WatchdogTimestampMonotonic") != fed)
    run("systemctl", "kill", "--signal=STOP", "signbridge")
    holds("the watchdog ends it when it hangs", lambda: "Watchdog timeout" in journal(), within=150)
    holds("and it is restarted", lambda: is_running_after(2), within=120)


def stop():
    stops = logged("daemon.stopped")
    run("systemctl", "stop", "signbridge")
    holds("it stops cleanly", lambda: (unit("Result"), unit("ExecMainStatus")) == ("success", "0"))
    holds("and says so", lambda: logged("daemon.stopped") == stops + 1, within=5)
    holds("nothing was filed twice", lambda: logged("document.filed") == 2)


if __name__ == "__main__":
    try:
        for step in (install, reload, local_copy, backup, upgrade, failures, stop):
            step()
    except Failed as failure:
        sys.exit(f"  {failure}\n  The service's journal ends with:\n{journal()[-3000:]}")
