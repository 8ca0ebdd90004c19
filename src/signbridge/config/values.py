"""The kinds of value in the config, each read as people write it."""

import difflib
import grp
import ipaddress
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema
from yarl import URL

from signbridge.config import amounts
from signbridge.config.authenticator import read_authenticator
from signbridge.config.no_proxy import read_hosts
from signbridge.config.secret import Secret, is_placeholder
from signbridge.domain.documents import DEFAULT_ACCOUNT
from signbridge.domain.routing.routes import PLACEHOLDERS
from signbridge.domain.text import ADDRESS, one_line
from signbridge.message import msg


def did_you_mean(word: str, options: Iterable[str]) -> str:
    by_lower = {option.lower(): option for option in options}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return msg('; did you mean "{name}"?', name=by_lower[close[0]]) if close else ""


def closest_or_all(word: str, options: Collection[str]) -> str:
    return did_you_mean(word, options) or msg("; use one of: {choices}", choices=", ".join(options))


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(msg("should be text in quotes"))
    if not one_line(value):
        raise ValueError(msg("should not be empty"))
    if is_placeholder(value):
        raise ValueError(msg("is still the example's value; put in your own"))
    return one_line(value)


def web_url(value: object) -> URL:
    """Errors never quote the URL, which can be a secret."""
    try:
        url = URL(text(value))
    except ValueError:
        url = URL()
    if url.scheme not in ("http", "https") or not url.host or " " in url.host:
        raise ValueError(msg("should be a full address that starts with https://"))
    return url


def base_url(value: object) -> URL:
    """A service's root, whether or not it was pasted with its API's folder or a last slash."""
    url = web_url(value)
    if url.user or url.query_string:
        raise ValueError(msg("should hold no user name, password or query"))
    return url.with_path(re.sub(r"(?i)/(api2?|php)$", "", url.path.rstrip("/")))


def provider_url(value: object) -> URL:
    """A certificate provider's address. Plain HTTP is usual, since every reply is signed."""
    try:
        url = web_url(value)
    except ValueError:
        raise ValueError(msg("should be a full address that starts with http:// or https://")) from None
    if url.user or url.password:
        raise ValueError(msg("should hold no user name or password"))
    return url


def _address(value: object) -> str:
    if not ADDRESS.fullmatch(address := text(value)):
        raise ValueError(msg('"{address}" is not an e-mail address', address=address))
    return address.lower()


def _address_pattern(value: object) -> str:
    pattern = text(value).lower()
    if pattern != "*" and not re.fullmatch(r"[^@\s,;]+@[^@\s,;]+", pattern):
        raise ValueError(
            msg(
                '"{pattern}" can match no address; write one address, or a pattern like "*@example.org"',
                pattern=pattern,
            )
        )
    return pattern


def account_name(value: object) -> str:
    """It also names the account's credential files, and labels its metrics."""
    if not re.fullmatch(r"\w[\w.@-]{0,63}", str(value)):
        raise ValueError(msg("an account's name should be one word of letters, digits and any of _ - . @"))
    if str(value).lower() == DEFAULT_ACCOUNT:
        raise ValueError(
            msg('"{name}" is the account in [paperless] itself; choose another name', name=DEFAULT_ACCOUNT)
        )
    return str(value)


def _tag(value: object) -> str | int:
    if type(value) is not int:
        return text(value)
    if not 0 <= value < 64:
        raise ValueError(msg("a tag's bit number should be from 0 to 63"))
    return value


def _group(value: object) -> int:
    """A group's id. It may be given as a number, since a container often has no name for it."""
    name = str(value) if type(value) is int else text(value)
    if re.fullmatch(r"[0-9]{1,10}", name) and int(name) < 2**32 - 1:
        return int(name)
    try:
        return grp.getgrnam(name).gr_gid
    except KeyError:
        raise ValueError(
            msg('this machine has no group "{name}"; make it with groupadd, or name another', name=name)
        ) from None


def _count(value: object) -> int:
    if not re.fullmatch(r"[0-9]{1,19}", str(value).strip()):
        raise ValueError(msg("should be a whole number, 0 or more"))
    return int(str(value))


def _page(value: object) -> str:
    template = text(value)
    for name in re.findall(r"\{([^{}]*)\}", template):
        if name not in PLACEHOLDERS:
            hint = closest_or_all(name, PLACEHOLDERS)
            raise ValueError(msg("{name} is not a placeholder{hint}", name=f"{{{name}}}", hint=hint))
    if re.search(r"[{}]", re.sub(r"\{\w+\}", "", template)):
        raise ValueError(msg("has a brace without its partner"))
    if not template.strip("/ "):
        raise ValueError(msg("should name a page"))
    return template


def zone(value: object) -> ZoneInfo:
    name = text(value)
    if re.fullmatch(r"UTC|[A-Z]\w+(/[A-Z]\w+)+", name):  # a well-spelled name needs no slow search of the zone files
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    zones = {each.lower(): each for each in available_timezones()}
    if name.lower() not in zones:
        hint = did_you_mean(name, zones.values()) or msg(', such as "Europe/Kyiv"')
        raise ValueError(msg('"{name}" is not the name of a time zone{hint}', name=name, hint=hint))
    return ZoneInfo(zones[name.lower()])


def _day(value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(text(value))
    except ValueError:
        raise ValueError(msg("should be a date as year-month-day, such as 2024-01-31")) from None


def listen_address(value: object) -> tuple[str, int]:
    found = re.fullmatch(r"\[?([\w.:-]+?)\]?:(\d{1,5})", text(value))
    if not found or int(found[2]) > 65535:
        raise ValueError(msg('should be a host and a port, such as "127.0.0.1:8765"'))
    return found[1].lower(), int(found[2])


def path_from(folder: Path, name: str) -> Path:
    return folder / os.path.expanduser(name.strip())  # noqa: PTH111 (Path's raises for an unknown ~user)


def _path(value: object, info: ValidationInfo) -> Path:
    text(value)
    if "\0" in str(value):
        raise ValueError(msg("should hold no control character"))
    return path_from(_folder(info), str(value))


def _secret(value: object, info: ValidationInfo) -> Secret:
    secret = Secret(value, _folder(info))
    if info.context and info.context["reveal"](info.field_name):
        revealed = secret.reveal()
        if info.field_name in ("proxy", "heartbeat_url", "webhook_url"):
            web_url(revealed)
        if info.field_name == "urls" and not re.match(r"\w+://\S", revealed):
            raise ValueError(msg("should be an Apprise URL, such as tgram://TOKEN/CHAT; see docs/alerts.md"))
        if info.field_name == "totp_secret":
            read_authenticator(revealed)
    return secret


def _folder(info: ValidationInfo) -> Path:
    """Relative paths start at the config file."""
    return Path(info.context["folder"]) if info.context else Path.cwd()


@dataclass(eq=False)
class ReadBy:
    """Annotates a type with the function that reads it, and with how the JSON Schema describes what people write."""

    read: Callable[..., object]
    json_schema: Mapping[str, object]
    needs_context: bool = False

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        if self.needs_context:
            return core_schema.with_info_plain_validator_function(self.read)
        return core_schema.no_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, object]:
        return deepcopy(dict(self.json_schema))


class Listed:
    """Annotates a tuple for which a single value may stand for a list of one."""

    @staticmethod
    def __get_pydantic_core_schema__(source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: value if isinstance(value, list) else [value], handler(source)
        )

    @staticmethod
    def __get_pydantic_json_schema__(schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, object]:
        array = handler(schema)
        return {"anyOf": [array, array["items"]]}


def one_of(*options: str) -> ReadBy:
    def choose(value: object) -> str:
        word = text(value).lower()
        if word not in options:
            raise ValueError(
                msg(
                    '"{word}" is not one of: {choices}{hint}',
                    word=word,
                    choices=", ".join(options),
                    hint=did_you_mean(word, options),
                )
            )
        return word

    return ReadBy(choose, {"enum": list(options)})


_TEXT, _TEXT_OR_NUMBER = {"type": "string"}, {"type": ["string", "integer"]}
_SECRET = {
    "type": ["string", "object"],
    "properties": dict.fromkeys(("env", "file", "credential"), _TEXT),
    "additionalProperties": False,
    "minProperties": 1,
    "maxProperties": 1,
}

Text = Annotated[str, ReadBy(text, _TEXT)]
Identifier = Annotated[str, ReadBy(lambda value: str(value) if type(value) is int else text(value), _TEXT_OR_NUMBER)]
Duration = Annotated[float, ReadBy(amounts.duration, _TEXT)]
Interval = Annotated[float, ReadBy(amounts.interval, _TEXT)]
Count = Annotated[int, ReadBy(_count, _TEXT_OR_NUMBER)]
Group = Annotated[int, ReadBy(_group, _TEXT_OR_NUMBER)]
Size = Annotated[int, ReadBy(amounts.size, _TEXT)]
BaseUrl = Annotated[URL, ReadBy(base_url, _TEXT)]
ProviderUrl = Annotated[URL, ReadBy(provider_url, _TEXT)]
Address = Annotated[str, ReadBy(_address, _TEXT)]
AddressPattern = Annotated[str, ReadBy(_address_pattern, _TEXT)]
Tag = Annotated[str | int, ReadBy(_tag, _TEXT_OR_NUMBER)]
PageTemplate = Annotated[str, ReadBy(_page, _TEXT)]
Zone = Annotated[ZoneInfo, ReadBy(zone, _TEXT)]
Day = Annotated[date, ReadBy(_day, {"format": "date"})]
Listen = Annotated[tuple[str, int], ReadBy(listen_address, _TEXT)]
LocalPath = Annotated[Path, ReadBy(_path, _TEXT, needs_context=True)]
SecretValue = Annotated[Secret, ReadBy(_secret, _SECRET, needs_context=True)]
Hosts = Annotated[tuple[str, ...], ReadBy(read_hosts, {"type": ["string", "array"], "items": _TEXT})]
