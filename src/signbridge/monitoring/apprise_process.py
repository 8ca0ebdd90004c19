"""The process that sends one alert through Apprise. `alerts/receivers.py` starts it.

It reads a job as JSON from standard input, and prints one word: "ok", an HTTP status, or the kind of failure.
Apprise's own messages can hold the address, so they are never passed on.
"""

import json
import logging
import os
import smtplib
import socket
import ssl
import sys
from typing import Any
from urllib.parse import urlsplit

from signbridge.config.no_proxy import goes_direct


class _Failure(logging.Handler):
    """Apprise swallows its exceptions, but logs a warning while it handles each one. This notes what kind it was."""

    word = "failed"

    def emit(self, record: logging.LogRecord) -> None:
        if error := sys.exception():
            self.word = _word_for(error)


def _word_for(error: BaseException) -> str:
    import requests

    kinds: dict[str, tuple[type[BaseException], ...]] = {
        "certificate": (ssl.SSLCertVerificationError, requests.exceptions.SSLError),
        "proxy": (requests.exceptions.ProxyError,),
        "login": (smtplib.SMTPAuthenticationError,),
        "silent": (TimeoutError, requests.exceptions.Timeout),
        "mail": (smtplib.SMTPResponseException, smtplib.SMTPRecipientsRefused, smtplib.SMTPNotSupportedError),
        "connection": (OSError,),
    }
    return next((word for word, classes in kinds.items() if isinstance(error, classes)), "failed")


def _use_network_settings(job: dict[str, Any], failure: _Failure) -> None:
    """Every HTTP request of Apprise's passes through the adapter, so the proxy and the certificates are set there."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[name]
    os.environ["NETRC"] = os.devnull
    # smtplib would look up this machine's own name for its greeting, which can hang where DNS is closed.
    own_name = socket.gethostname()
    vars(socket)["getfqdn"] = lambda *_: own_name if "." in own_name else "[127.0.0.1]"
    if job["ca_file"]:
        os.environ["SSL_CERT_FILE"] = job["ca_file"]  # for SMTP
        _accept_institutional_certificates()
    from requests.adapters import HTTPAdapter

    send = HTTPAdapter.send

    def send_with_settings(adapter: HTTPAdapter, request: Any, **options: Any) -> Any:
        url = urlsplit(request.url)
        port = url.port or (443 if url.scheme == "https" else 80)
        is_direct = not job["proxy"] or goes_direct(job["no_proxy"], url.hostname or "", port)
        options["proxies"] = {} if is_direct else {"all": job["proxy"]}
        options["verify"] = ssl.get_default_verify_paths().cafile or True
        response = send(adapter, request, **options)
        if response.status_code >= 300:
            failure.word = str(response.status_code)
        return response

    setattr(HTTPAdapter, "send", send_with_settings)  # noqa: B010 (mypy allows no assignment to a method)


def _accept_institutional_certificates() -> None:
    """Python 3.13 insists on extensions that many institutions' CAs lack. Chains and names are still checked."""
    strict, default_context = ssl.VERIFY_X509_STRICT, ssl.create_default_context

    def mail_context(*args: Any, **options: Any) -> ssl.SSLContext:
        context = default_context(*args, **options)
        context.verify_flags &= ~strict
        return context

    vars(ssl)["create_default_context"] = mail_context
    vars(ssl)["VERIFY_X509_STRICT"] = 0  # urllib3 makes its own context, and reads this when it is imported


def _send(job: dict[str, Any]) -> str:
    failure = _Failure(logging.WARNING)
    _use_network_settings(job, failure)
    import apprise

    service: Any = apprise.Apprise.instantiate(job["url"])
    if service is None or not service.enabled:
        return "unknown"
    if (alert := job["alert"]) is None:
        return "ok"
    service.verify_certificate = True
    service.socket_connect_timeout = service.socket_read_timeout = job["timeout"]
    if service.overflow_mode == apprise.OverflowMode.UPSTREAM:  # a chat would refuse a long message every time
        service.overflow_mode = apprise.OverflowMode.SPLIT
    logging.getLogger("apprise").addHandler(failure)
    kind = {"attention": apprise.NotifyType.FAILURE, "cleared": apprise.NotifyType.SUCCESS}.get(alert["event"])
    is_sent = apprise.Apprise(service).notify(
        alert["body"], alert["heading"], kind or apprise.NotifyType.INFO, apprise.NotifyFormat.TEXT
    )
    return "ok" if is_sent else failure.word


if __name__ == "__main__":
    sys.stdout.write(f"\n{_send(json.load(sys.stdin))}\n")
