"""Checks the servers that timestamp the long-term evidence."""

import os

from signbridge.cli.checks.findings import Findings
from signbridge.flows import Resources
from signbridge.flows.evidence.asking import Providers
from signbridge.flows.evidence.coverage import TIMESTAMP_SERVER
from signbridge.flows.verdicts import trusted_authorities
from signbridge.services.trust_providers import Unavailable
from signbridge.signatures.algorithms import GOST
from signbridge.signatures.times import day


async def check_timestamp_servers(resources: Resources, findings: Findings) -> None:
    """Asks for a timestamp on random bytes, from the configured server or else from those that have been used."""
    config, subject = resources.config, "timestamp server"
    if not (config.evidence and resources.providers):
        return
    named = config.evidence.timestamp_url
    addresses = [str(named)] if named else list(await resources.store.saved.family(TIMESTAMP_SERVER))
    if not addresses:
        text = "each signer's provider names its own, and none has been used yet"
        findings.note(subject, text, "To use and test one server for all signers, set evidence.timestamp_url.")
    for address in addresses:
        with findings.trying(subject):
            providers = Providers(resources.providers, trusted_authorities(config.signatures.trust))
            try:
                _, stamp = await providers.timestamp(address, GOST, lambda digest: digest.of(os.urandom(32)))
            except Unavailable as error:
                advice = "Check evidence.timestamp_url and network.proxy, and that signatures.trust has its authority."
                findings.fail(subject, error.cause, advice)
            else:
                findings.ok(subject, f"{address} gives trusted timestamps, which last until {day(stamp.ends_at)}")
