"""Rules that span several keys.

They read the raw TOML, so that their findings are reported together with the schema's. They skip
any value that the schema will reject anyway.
"""

import re
import ssl
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from signbridge.config import values as v
from signbridge.config.amounts import duration
from signbridge.config.files import cannot_read, certificates
from signbridge.config.schema import PAPERLESS_HOST, REGIONS
from signbridge.config.secret import Secret
from signbridge.domain.documents import DEFAULT_ACCOUNT
from signbridge.language.reasons import reason_of
from signbridge.message import msg

T = TypeVar("T")
Raw = dict[str, Any]
Findings = Iterator[tuple[str, str]]

_EXAMPLE = re.compile(r"(^|[@.])example\.(org|com|net)$", re.IGNORECASE)
_LEFTOVER = msg("is still the example's value; put in your own")


def findings(raw: Raw, folder: Path, *, online: bool) -> Findings:
    """Pairs of a key path and what is wrong there. `online` is for commands that use the network."""
    yield from _paperless(_table(raw, "paperless"))
    yield from _account_names(raw)
    yield from _labarchives(_table(raw, "labarchives"))
    yield from _routes(raw)
    yield from _evidence(raw)
    yield from _addresses(raw)
    yield from _examples(raw)
    if online:
        yield from _outside_files(raw, folder)
        yield from _trust(_table(raw, "signatures"), folder)


def _table(raw: Raw, name: str) -> Raw:
    table = raw.get(name)
    return table if isinstance(table, dict) else {}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _valid(read: Callable[[Any], T], value: object) -> T | None:
    try:
        return read(value)
    except ValueError:
        return None


def _paperless_host(table: Raw) -> str:
    url = _valid(v.base_url, table.get("url"))
    return (url.host or "").rstrip(".") if url else PAPERLESS_HOST


def _accounts(paperless: Raw) -> dict[str, Raw]:
    """Each account's table, by what its keys start with."""
    more = _table(paperless, "accounts").items()
    return {"paperless": paperless, **{f"paperless.accounts.{n}": t for n, t in more if isinstance(t, dict)}}


def _credentials(prefix: str, table: Raw) -> Findings:
    pairs = [pair for pair in (("login", "password"), ("client_id", "client_secret")) if set(pair) & set(table)]
    if len(pairs) != 1:
        hint = msg(", not both") if pairs else ""
        if not pairs and "accounts" in table:
            hint = msg("; the first account goes in [paperless] itself")
        yield prefix, msg("give either login and password, or client_id and client_secret{hint}", hint=hint)
        return
    for key, partner in (pairs[0], pairs[0][::-1]):
        if key not in table:
            yield f"{prefix}.{key}", msg("is required with {partner}", partner=partner)
    if "totp_secret" in table and "client_id" in table:
        yield f"{prefix}.totp_secret", msg("goes with login and password, not with client_id")


def _account_names(raw: Raw) -> Findings:
    names = list(_table(_table(raw, "paperless"), "accounts"))
    for name in names:
        try:
            v.account_name(name)
        except ValueError as error:
            yield f"paperless.accounts.{name}", reason_of(error)
    names.insert(0, DEFAULT_ACCOUNT)
    uses = [("signing.account", _table(raw, "signing").get("account"))]
    for number, route in enumerate(_listed(raw.get("route")), 1):
        if isinstance(route, dict):
            uses += [(f"route[{number}].account", each) for each in _listed(route.get("account"))]
    for key, value in uses:
        if (used := _valid(v.text, value)) and used not in names:
            hint = v.closest_or_all(used, names)
            yield key, msg('"{used}" is not the name of a Paperless account{hint}', used=used, hint=hint)


def _paperless(table: Raw) -> Findings:
    logins: dict[str, str] = {}
    for prefix, account in _accounts(table).items():
        yield from _credentials(prefix, account)
        if (login := _valid(v.text, account.get("login"))) and logins.setdefault(login.lower(), prefix) != prefix:
            yield f"{prefix}.login", msg("is also {other}.login; give each account once", other=logins[login.lower()])
    if f".{_paperless_host(table)}".endswith(f".{PAPERLESS_HOST}"):
        if (_valid(float, str(table.get("requests_per_second"))) or 0) > 10:
            yield (
                "paperless.requests_per_second",
                msg("cannot be above 10 for {host}, which blocks that", host=PAPERLESS_HOST),
            )
        if (gap := _valid(duration, table.get("search_gap"))) is not None and gap < 2:
            yield "paperless.search_gap", msg('cannot be below "2s" for {host}, which blocks that', host=PAPERLESS_HOST)


def _labarchives(table: Raw) -> Findings:
    url, host = _valid(v.base_url, table.get("url")), REGIONS.get(str(table.get("region")).strip().lower())
    if url and host and url.host != host:
        yield "labarchives.url", msg("and labarchives.region name different servers; keep one of them")
    if url and "mynotebook" in (url.host or ""):
        yield "labarchives.url", msg("is the web app's address, not the API's; remove it and set region")


def _routes(raw: Raw) -> Findings:
    users = _table(_table(raw, "labarchives"), "users")
    if raw.get("route") == []:
        yield "route", msg("needs at least one [[route]]")
    for number, route in enumerate(_listed(raw.get("route")), 1):
        if not isinstance(route, dict):
            continue
        if "notebook" not in route and route.get("skip") is not True:
            yield f"route[{number}].notebook", msg("is required, unless skip = true")
        if isinstance(user := route.get("user"), str) and user not in users:
            yield (
                f"route[{number}].user",
                msg('"{user}" is not in labarchives.users{hint}', user=user, hint=v.did_you_mean(user, users)),
            )
        for key in ("tags", "title", "author", "counterparty", "account"):
            if route.get(key) == []:
                yield f"route[{number}].{key}", msg("is empty, which could mean all or none; fill it or remove it")
    for key in ("notebooks", "allowed_signers"):
        if _table(raw, "signing").get(key) == []:
            yield f"signing.{key}", msg("is empty; fill it, or remove [signing] to turn signing off")


def _evidence(raw: Raw) -> Findings:
    if "evidence" in raw and not _table(raw, "signatures").get("trust"):
        yield "evidence", msg("needs signatures.trust, since only trusted providers are asked; see docs/evidence.md")


def _addresses(raw: Raw) -> Findings:
    for name in ("paperless", "labarchives", "annotate"):
        yield from _plain_http(_table(raw, name), f"{name}.url", _table(raw, name).get("url"))
    http = _table(raw, "http")
    listen = _valid(v.listen_address, http.get("listen"))
    if listen and not v.is_loopback(listen[0]) and "password" not in http:
        yield "http.password", msg("is required when listen is not a loopback address")
    elif http.get("actions") is True and "password" not in http:
        yield "http.password", msg("is required when actions = true")


def _plain_http(table: Raw, key: str, value: object) -> Findings:
    url = _valid(v.web_url, value)
    if url and url.scheme == "http" and not v.is_loopback(url.host) and table.get("allow_http") is not True:
        yield key, msg("would send secrets unencrypted; use https, or set allow_http = true in this table")


def _examples(raw: Raw) -> Findings:
    """Example addresses are fine with the sandbox. With a real service, someone has forgotten to change them."""
    paperless, annotate = _table(raw, "paperless"), _table(raw, "annotate")
    suspects: list[tuple[str, object]] = []
    if not v.is_loopback(_paperless_host(paperless)):
        suspects += [(f"{prefix}.login", table.get("login")) for prefix, table in _accounts(paperless).items()]
        signers = _listed(_table(raw, "signing").get("allowed_signers"))
        suspects += [("signing.allowed_signers", each) for each in signers]
    if (url := _valid(v.base_url, annotate.get("url"))) and not v.is_loopback(url.host):
        suspects += [("annotate.url", url.host), ("annotate.api_user", annotate.get("api_user"))]
        for number, route in enumerate(_listed(raw.get("route")), 1):
            reviewers = _listed(route.get("reviewers")) if isinstance(route, dict) else []
            suspects += [(f"route[{number}].reviewers", each) for each in reviewers]
    for key, value in suspects:
        if isinstance(value, str) and _EXAMPLE.search(value.strip()):
            yield key, _LEFTOVER


def _outside_files(raw: Raw, folder: Path) -> Findings:
    alerts = _table(raw, "alerts")
    for key in ("heartbeat_url", "webhook_url"):
        url = _valid(lambda source: Secret(source, folder).reveal(), alerts.get(key))
        yield from _plain_http(alerts, f"alerts.{key}", url)
        if (parsed := _valid(v.web_url, url)) and _EXAMPLE.search(parsed.host or ""):
            yield f"alerts.{key}", _LEFTOVER
    if isinstance(name := _table(raw, "network").get("ca_file"), str):
        path = v.path_from(folder, name)
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificates(path))
        except (ssl.SSLError, ValueError) as error:
            is_not_pem = isinstance(error, ssl.SSLError)
            yield (
                "network.ca_file",
                msg("{path} holds no PEM certificate", path=str(path)) if is_not_pem else reason_of(error),
            )


def _trust(table: Raw, folder: Path) -> Findings:
    for name in _listed(table.get("trust")):
        if isinstance(name, str) and "\0" not in name:
            path = v.path_from(folder, name)
            try:
                path.stat()
            except OSError as error:
                yield "signatures.trust", cannot_read(path, error)
