"""Says in plain words why a request failed. aiohttp's own text is never used, since it holds the URL."""

import errno

import aiohttp

from signbridge.language.reasons import reason_of
from signbridge.message import msg
from signbridge.services.deadline import TooSlow


def cause_of(error: Exception, service: str, timeout: float) -> str:
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return msg(
            "{service}'s certificate is not trusted: {reason}; if your network inspects TLS, set network.ca_file",
            service=service,
            reason=getattr(error.certificate_error, "verify_message", msg("it could not be checked")),
        )
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return msg("the proxy answered {status} on the way to {service}", status=error.status, service=service)
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return msg("cannot connect to the proxy at {host}: {reason}", host=error.host, reason=_why(error))
    if isinstance(error, aiohttp.ClientConnectorError):
        return msg(
            "cannot connect to {service} at {host}: {reason}", service=service, host=error.host, reason=_why(error)
        )
    if isinstance(error, TooSlow):
        return msg("{service}'s reply was too slow in coming", service=service)
    if isinstance(error, TimeoutError):
        return msg("{service} was silent for {seconds} s", service=service, seconds=f"{timeout:g}")
    return msg("the connection to {service} broke ({reason})", service=service, reason=type(error).__name__)


def _why(error: aiohttp.ClientConnectorError) -> str:
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return msg("the name is unknown")
    if isinstance(error, aiohttp.ClientSSLError):
        return msg("the TLS handshake failed")
    if error.errno == errno.ECONNREFUSED:
        return msg("connection refused")
    return reason_of(error.os_error) if error.errno else msg("no address answered")
