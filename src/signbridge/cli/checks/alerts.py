"""Checks the alert addresses. They are named by their keys in the config, since each is a secret."""

from collections.abc import Awaitable

from signbridge.cli.checks.findings import Findings
from signbridge.config.schema import HEARTBEAT, Config
from signbridge.domain.errors import BridgeError
from signbridge.monitoring.alerts.receivers import Receiver, receivers_of
from signbridge.monitoring.alerts.wording import trial_alert


async def check_alert_addresses(config: Config, findings: Findings) -> None:
    for receiver in receivers_of(config):
        await _try(receiver, receiver.check_address(), "is well formed; `signbridge check --alerts` tries it", findings)


async def send_test_alerts(config: Config, findings: Findings) -> None:
    if not (receivers := receivers_of(config)):
        findings.fail("alerts", "there is no address to send to", "Set alerts.urls; see docs/alerts.md.")
    for receiver in receivers:
        await _try(receiver, receiver.send(trial_alert(config.language)), "took the test message", findings)
    if config.alerts.heartbeat_url:
        findings.note(HEARTBEAT, "was not fetched, since that would say that the daemon is healthy")


async def _try(receiver: Receiver, attempt: Awaitable[None], success: str, findings: Findings) -> None:
    try:
        await attempt
    except BridgeError as error:
        findings.fail(receiver.key, error.cause, "Check that address and the network; see docs/alerts.md.")
    else:
        findings.ok(receiver.key, success)
    finally:
        await receiver.close()
