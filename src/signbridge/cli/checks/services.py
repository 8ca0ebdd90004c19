"""Checks the credentials of each service, and the tags and notebooks that the config names. It only reads."""

from contextlib import nullcontext

from signbridge.cli.checks.findings import Findings
from signbridge.cli.checks.recent_logins import log_in_sparingly
from signbridge.config.values import did_you_mean
from signbridge.domain.routing.routes import bits_named
from signbridge.flows import Resources
from signbridge.services.annotate import Annotate
from signbridge.services.paperless.client import Account
from signbridge.writing.notebooks import routed


async def check_paperless(resources: Resources, findings: Findings) -> None:
    clients, accounts = resources.paperless.accounts, dict[str, Account]()
    for name, client in clients.items():
        subject = "Paperless" if len(clients) == 1 else f"Paperless account {name}"
        with findings.trying(subject):
            account, when = await log_in_sparingly(resources.config, name, client.account, resources.now())
            findings.ok(subject, f"logged in as {account.login or 'the configured client'}{when}")
            if twins := [other for other, each in accounts.items() if account.login and each.login == account.login]:
                findings.note(subject, f"it has the same login as account {twins[0]}", "One of the two is enough.")
            accounts[name] = account
    for tag in dict.fromkeys(tag for route in resources.config.routes for tag in route.unknown_tags({})):
        found = [
            f"bit {', '.join(map(str, bits))}" + (f" in account {name}" if len(clients) > 1 else "")
            for name, account in accounts.items()
            if (bits := bits_named(tag, account.tags))
        ]
        if found:
            findings.ok(f'tag "{tag}"', "; ".join(found))
        elif len(accounts) == len(clients):  # otherwise an account that did not answer may have the tag
            known = list(dict.fromkeys(name for account in accounts.values() for name in account.tags))
            whose = "account's" if len(clients) == 1 else "accounts'"
            advice = f"Correct the route, or create the tag. The {whose} tags are: {', '.join(known) or 'none'}."
            findings.fail(f'tag "{tag}"', f"Paperless has no such tag{did_you_mean(tag, known)}", advice)


async def check_labarchives(resources: Resources, findings: Findings) -> None:
    config, labarchives = resources.config, resources.labarchives
    skew = abs(await labarchives.now() - resources.now())
    text, advice = f"this machine is {skew:.0f} s from LabArchives", "Turn on time synchronisation here."
    if skew < 30:
        findings.ok("clock", text)
    elif any(each.totp_secret for each in config.paperless.all_accounts.values()) or (config.annotate and skew > 180):
        findings.fail("clock", text, f"{advice} One-time codes and A.nnotate need the right time.")
    else:
        findings.note("clock", text, f"signbridge corrects for it. {advice}")
    for user in labarchives.users:
        subject = f"LabArchives user {user}".strip()
        with findings.trying(subject) if len(labarchives.users) > 1 else nullcontext():  # one failure is enough
            account = await labarchives.account(user)
            names = ", ".join(f'"{each.name}"' for each in account.notebooks) or "no notebooks"
            findings.ok(subject, f"{account.email}, with {names}")
    notebooks = resources.notebooks
    signing = [(None, name) for name in config.signing.notebooks] if config.signing else []
    for owner, name in (*routed(config), *signing):
        subject = f'{"signing " * (owner is None)}notebook "{name}"'
        with findings.trying(subject):
            writable = await labarchives.is_writable(await notebooks.named(owner, name))
            if writable is None:
                findings.ok(subject, "found; it is empty, so write access shows only at the first write")
            elif writable:
                findings.ok(subject, "found, and may be written")
            else:
                findings.fail(subject, "this user may only read it", "Ask its owner for write access.")


async def check_annotate(annotate: Annotate, findings: Findings) -> None:
    users = await annotate.users()
    findings.ok("A.nnotate", f"the key of {annotate.config.api_user} works")
    if annotate.owner not in (*users, annotate.config.api_user):
        findings.fail("A.nnotate", f"{annotate.owner} has no account", "Correct annotate.owner.")
