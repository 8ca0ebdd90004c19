"""The stand-ins together, and a config that points at them."""

import json
import time
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, Self

from signbridge.sandbox import authority
from signbridge.sandbox.annotate import ADMIN, AnnotateStandIn
from signbridge.sandbox.documents import ACCOUNT
from signbridge.sandbox.labarchives import LabArchivesStandIn
from signbridge.sandbox.notebooks import UID
from signbridge.sandbox.paperless import PaperlessStandIn
from signbridge.sandbox.provider import ProviderStandIn
from signbridge.sandbox.standin import StandIn

NOTEBOOK = "Lab records"


class Sandbox:
    def __init__(self, now: Callable[[], float] = time.time, first_port: int = 0) -> None:
        self.paperless = PaperlessStandIn(now)
        self.labarchives = LabArchivesStandIn(now)
        self.annotate = AnnotateStandIn(now)
        self.services: tuple[StandIn, ...] = (self.paperless, self.labarchives, self.annotate)
        #: A certificate provider. Signers get their certificates from it after `use_provider`.
        self.provider = ProviderStandIn(now)
        self.documents, self.notebooks = self.paperless.documents, self.labarchives.notebooks
        #: The same two, under the names that the first release gave them.
        self.drawer, self.shelf = self.documents, self.notebooks
        self.notebooks.add_book(NOTEBOOK)
        self._first_port = first_port

    async def __aenter__(self) -> Self:
        try:
            for number, service in enumerate(self.services):
                await service.start(self._first_port and self._first_port + number)
            await self.provider.start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        for service in (*self.services, self.provider):
            await service.stop()

    @property
    def violations(self) -> list[str]:
        return [each for service in (*self.services, self.provider) for each in service.violations]

    @property
    def writes_seen(self) -> int:
        return sum(service.writes_seen for service in self.services)

    def use_provider(self, folder: Path) -> dict[str, Any]:
        """From now on, signers have certificates that expire and that name the provider's servers.

        Writes the trust list into `folder`, and returns the changes to `config` that turn evidence on.
        """
        self.documents.make_signature = self.provider.make_signature
        (trust := folder / "sandbox-root.pem").write_bytes(authority.root_pem())
        return {"signatures": {"trust": [str(trust)]}, "evidence": {}}

    def account(self, name: str, *, oauth: bool = False) -> dict[str, Any]:
        """The table of a further Paperless account, which is made if need be. It goes in `paperless.accounts`."""
        account = self.paperless.accounts.get(f"{name}@example.org") or self.paperless.add_account(name)
        if oauth:
            return {"client_id": account.client_id, "client_secret": account.client_secret}
        return {"login": account.login, "password": account.password}

    def config(
        self, state_dir: Path, *, oauth: bool = False, review: bool = False, sign: bool = False, **changes: Any
    ) -> str:
        """TOML for these stand-ins. A change to a table is merged into it, and None removes a key."""
        paperless, labarchives = self.paperless, self.labarchives
        by_password = {"login": ACCOUNT, "password": paperless.password, "totp_secret": paperless.totp_secret}
        by_client = {"client_id": paperless.client_id, "client_secret": paperless.client_secret}
        tables: dict[str, Any] = {
            "state_dir": str(state_dir),
            "paperless": {"url": paperless.url, **(by_client if oauth else by_password)},
            "labarchives": {
                "url": labarchives.url,
                "access_key_id": labarchives.access_key_id,
                "access_password": labarchives.access_password,
                "uid": UID,
            },
            "route": [{"notebook": NOTEBOOK}],
        }
        if review:
            tables["annotate"] = {"url": self.annotate.url, "api_user": ADMIN, "api_key": self.annotate.api_key}
        if sign:
            tables["signing"] = {"notebooks": [NOTEBOOK], "allowed_signers": ["*@example.org"]}
        for name, change in changes.items():
            tables[name] = {**tables.get(name, {}), **change} if isinstance(change, dict) else change
        return _toml(tables)


def _toml(tables: Mapping[str, Any]) -> str:
    sections = [_pairs({key: value for key, value in tables.items() if not isinstance(value, dict | list)})]
    for name, table in tables.items():
        if isinstance(table, dict):
            sections.append(f"[{name}]\n{_pairs(table)}")
        elif isinstance(table, list):
            sections += [f"[[{name}]]\n{_pairs(each)}" for each in table]
    return "\n".join(sections)


def _pairs(table: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in table.items() if value is not None)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
