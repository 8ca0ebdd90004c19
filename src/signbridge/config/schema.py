"""Every config key, with its type and default. Rules that span keys are in `rules`."""

import os
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr
from yarl import URL

from signbridge.config import values as v
from signbridge.config.authenticator import Authenticator, read_authenticator
from signbridge.config.secret import Secret
from signbridge.domain.documents import DEFAULT_ACCOUNT
from signbridge.domain.notebook import DEFAULT_USER
from signbridge.domain.plan import DAY, HOUR
from signbridge.domain.routing.routes import DEFAULT_PAGE, Route
from signbridge.language import ENGLISH, LANGUAGES

PAPERLESS_HOST = "paperless.com.ua"
WEBHOOK, HEARTBEAT = "alerts.webhook_url", "alerts.heartbeat_url"
REGIONS = {
    "us": "api.labarchives.com",
    "ca": "caapi.labarchives.com",
    "au": "auapi.labarchives.com",
    "uk": "ukapi.labarchives.com",
    "eu": "euapi.labarchives.com",
    "gov": "api.labarchives-gov.com",
}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True)


class AccountConfig(Table):
    login: v.Address | None = None
    password: v.SecretValue | None = None
    totp_secret: v.SecretValue | None = None
    client_id: v.SecretValue | None = None
    client_secret: v.SecretValue | None = None
    since: v.Day | None = None


@dataclass(frozen=True, slots=True)
class PaperlessAccount:
    """One account as it takes effect, whichever table it came from."""

    name: str
    #: What its keys start with, for messages: "paperless", or "paperless.accounts.ada".
    prefix: str
    login: str | None
    password: Secret | None
    totp_secret: Secret | None
    client_id: Secret | None
    client_secret: Secret | None
    since: date | None

    @property
    def authenticator(self) -> Authenticator | None:
        return read_authenticator(self.totp_secret.reveal()) if self.totp_secret else None


class PaperlessConfig(AccountConfig):
    url: v.BaseUrl = URL(f"https://{PAPERLESS_HOST}")
    requests_per_second: float = Field(default=10, gt=0, allow_inf_nan=False)
    search_gap: v.Duration = 2
    allow_http: bool = False
    accounts: dict[str, AccountConfig] = {}

    @property
    def all_accounts(self) -> dict[str, PaperlessAccount]:
        """By name, with "default" first."""
        return {
            name: PaperlessAccount(
                name=name,
                prefix=account_prefix(name),
                login=table.login,
                password=table.password,
                totp_secret=table.totp_secret,
                client_id=table.client_id,
                client_secret=table.client_secret,
                since=table.since or self.since,
            )
            for name, table in {DEFAULT_ACCOUNT: self, **self.accounts}.items()
        }


def account_prefix(name: str) -> str:
    return "paperless" if name == DEFAULT_ACCOUNT else f"paperless.accounts.{name}"


class LabArchivesConfig(Table):
    region: Annotated[str, v.one_of(*REGIONS)] = "us"
    url: v.BaseUrl | None = None
    access_key_id: v.SecretValue
    access_password: v.SecretValue
    uid: v.SecretValue
    users: dict[v.Text, v.SecretValue] = {}
    pacing: Annotated[str, v.one_of("stagger", "serial")] = "stagger"
    allow_http: bool = False

    @property
    def base(self) -> URL:
        return self.url or URL(f"https://{REGIONS[self.region]}")

    @property
    def uids(self) -> dict[str, Secret]:
        return {DEFAULT_USER: self.uid, **self.users}


class RouteConfig(Table):
    notebook: v.Text = ""
    page: v.PageTemplate = DEFAULT_PAGE
    file_when: Annotated[str, v.one_of("first-signature", "all-signed")] = "first-signature"
    tags: Annotated[tuple[v.Tag, ...], v.Listed] = ()
    title: Annotated[tuple[v.Text, ...], v.Listed] = ()
    author: Annotated[tuple[v.AddressPattern, ...], v.Listed] = ()
    counterparty: Annotated[tuple[v.AddressPattern, ...], v.Listed] = ()
    account: Annotated[tuple[v.Text, ...], v.Listed] = ()
    user: v.Text = DEFAULT_USER
    reviewers: Annotated[tuple[v.Address, ...], v.Listed] = ()
    review: bool = True
    skip: bool = False


class AnnotateConfig(Table):
    url: v.BaseUrl
    api_user: v.Address
    api_key: v.SecretValue
    owner: v.Address | None = None
    workspace: v.Identifier | None = None
    open_for: v.Interval = 30 * DAY
    since: v.Day | None = None
    allow_http: bool = False


class SigningConfig(Table):
    notebooks: Annotated[tuple[v.Text, ...], v.Listed]
    allowed_signers: Annotated[tuple[v.AddressPattern, ...], v.Listed]
    daily_limit: v.Count = 50
    account: v.Text = DEFAULT_ACCOUNT


class SignaturesConfig(Table):
    #: Files and folders of certificates.
    trust: Annotated[tuple[v.LocalPath, ...], v.Listed] = ()


class EvidenceConfig(Table):
    timestamp_url: v.ProviderUrl | None = None
    #: For each provider's host.
    requests_per_second: float = Field(default=1, gt=0, allow_inf_nan=False)


class LocalCopyConfig(Table):
    dir: v.LocalPath
    group: v.Group | None = None


class ScheduleConfig(Table):
    paperless: v.Interval = 30
    sweep: v.Interval = HOUR
    labarchives: v.Interval = 60
    annotate: v.Interval = 120


class NetworkConfig(Table):
    timeout: v.Interval = 60
    max_document_size: v.Size = 100 * 2**20
    proxy: v.SecretValue | None = None
    no_proxy: v.Hosts = ()
    ca_file: v.LocalPath | None = None


class HttpConfig(Table):
    listen: v.Listen = ("127.0.0.1", 8765)
    password: v.SecretValue | None = None
    actions: bool = False
    #: The names under which a reverse proxy serves the page.
    hosts: Annotated[tuple[v.Text, ...], v.Listed] = ()


class AlertsConfig(Table):
    heartbeat_url: v.SecretValue | None = None
    webhook_url: v.SecretValue | None = None
    #: Apprise's URLs.
    urls: Annotated[tuple[v.SecretValue, ...], v.Listed] = ()
    allow_http: bool = False

    @property
    def addresses(self) -> dict[str, Secret]:
        """Everywhere that alerts go, by the key that names each address in messages."""
        urls = {f"alerts.urls[{number}]": url for number, url in enumerate(self.urls, 1)}
        return {WEBHOOK: self.webhook_url, **urls} if self.webhook_url else urls


class LogConfig(Table):
    level: Annotated[str, v.one_of("debug", "info", "warning", "error")] = "info"
    format: Annotated[str, v.one_of("auto", "json", "console")] = "auto"


def default_state_dir() -> Path:
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "signbridge"


class Config(Table):
    state_dir: v.LocalPath = Field(default_factory=default_state_dir)
    timezone: v.Zone = ZoneInfo("UTC")
    language: Annotated[str, v.one_of(*LANGUAGES)] = ENGLISH
    paperless: PaperlessConfig
    labarchives: LabArchivesConfig
    route: Annotated[tuple[RouteConfig, ...], v.Listed]
    annotate: AnnotateConfig | None = None
    signing: SigningConfig | None = None
    signatures: SignaturesConfig = Field(default_factory=SignaturesConfig)
    evidence: EvidenceConfig | None = None
    local_copy: LocalCopyConfig | None = None
    schedule: ScheduleConfig = Field(default_factory=ScheduleConfig)
    network: NetworkConfig = Field(default_factory=NetworkConfig)
    http: HttpConfig | None = None
    alerts: AlertsConfig = Field(default_factory=AlertsConfig)
    log: LogConfig = Field(default_factory=LogConfig)

    _written: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def as_written(self) -> dict[str, Any]:
        """The TOML that it was read from, secrets and all."""
        return self._written

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        return tuple(Route(**dict(route)) for route in self.route)


TABLES: dict[str, type[Table]] = {
    "paperless": PaperlessConfig,
    "paperless.accounts.NAME": AccountConfig,
    "labarchives": LabArchivesConfig,
    "route": RouteConfig,
    "annotate": AnnotateConfig,
    "signing": SigningConfig,
    "signatures": SignaturesConfig,
    "evidence": EvidenceConfig,
    "local_copy": LocalCopyConfig,
    "schedule": ScheduleConfig,
    "network": NetworkConfig,
    "http": HttpConfig,
    "alerts": AlertsConfig,
    "log": LogConfig,
}
