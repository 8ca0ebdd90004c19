"""`network.no_proxy`: the hosts that are reached without the proxy."""

import ipaddress
import re
from collections.abc import Iterable
from contextlib import suppress

from signbridge.message import msg

_HOST_AND_PORT = re.compile(r"(?:\*?\.)?(?P<host>[\w-]+(?:\.[\w-]+)*|\[[\da-f:.]+\])\.?(?::(?P<port>\d{1,5}))?")


def read_hosts(value: object) -> tuple[str, ...]:
    """Takes a list, or one text with commas, as in the NO_PROXY variable."""
    entries = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str) for each in entries):
        raise ValueError(msg('should be a list of hosts in quotes, such as ["annotate.example.org", "10.0.0.0/8"]'))
    hosts = tuple(host for each in entries for host in re.findall(r"[^\s,;]+", str(each).lower()))
    for number, host in enumerate(hosts, 1):
        if host != "*" and not _network(host) and not _HOST_AND_PORT.fullmatch(host):
            # A pasted URL could hold a password, so the entry is not quoted.
            raise ValueError(
                msg(
                    "entry {number} should be a host name, an address or a range, with no https:// or path",
                    number=number,
                )
            )
    return hosts


def goes_direct(no_proxy: Iterable[str], host: str, port: int | None) -> bool:
    """A name also stands for every name below it. No name is looked up, so a range matches only an address."""
    return any(entry == "*" or _matches(entry, _normal(host), port) for entry in no_proxy)


def _matches(entry: str, host: str, port: int | None) -> bool:
    if (parts := _HOST_AND_PORT.fullmatch(entry)) and parts["port"] and int(parts["port"]) != port:
        return False
    name = _normal(parts["host"]) if parts else entry
    if network := _network(name):
        with suppress(ValueError):
            return ipaddress.ip_address(host) in network
        return False
    return f".{host}".endswith(f".{name}")


def _normal(host: str) -> str:
    host = host.lower().strip("[]").rstrip(".")
    with suppress(UnicodeError):
        return host.encode("idna").decode()
    return host


def _network(text: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network | None:
    with suppress(ValueError):
        return ipaddress.ip_network(text, strict=False)
    return None
