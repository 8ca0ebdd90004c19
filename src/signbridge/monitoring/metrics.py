"""Prometheus metrics. They hold counts and times, and no titles or signers."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from signbridge.monitoring.report import Report
from signbridge.monitoring.running import Running


def render_metrics(engine: Running, report: Report) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Snapshot(engine, report))
    return generate_latest(registry)


class _Snapshot(Collector):
    def __init__(self, engine: Running, report: Report) -> None:
        self._engine, self._report = engine, report

    def collect(self) -> Iterator[Metric]:
        engine, report = self._engine, self._report
        transports, now = engine.outages.transports, engine.resources.now()
        up = {name: transport.health.up for name, transport in transports.items()}
        polled = {name: at or 0 for name, at in report.polls.items()}
        yield _gauge("service_up", "Whether the service is in use, and not paused.", "service", up)
        accounts = {name: state not in ("down", "refused") for name, state in report.accounts.items()}
        yield GaugeMetricFamily("signbridge_healthy", "Whether a signature made now would be filed.", report.is_healthy)
        yield _gauge("account_up", "Whether the Paperless account is in use.", "account", accounts)
        yield _gauge("last_good_poll_timestamp_seconds", "When the poll last went well.", "poll", polled)
        yield _gauge("queue_depth", "Jobs that wait, not counting parked ones.", "kind", report.queue)
        yield _gauge("documents", "Documents known, by where they stand.", "standing", report.documents)
        yield _gauge("filings", "Filed documents, by their last verdict.", "verdict", report.filings)
        yield _gauge("signatures", "Filed signatures, by integrity.", "integrity", report.signatures["integrity"])
        yield _gauge("signature_validity", "Filed signatures, by validity.", "validity", report.signatures["validity"])
        yield _gauge("signature_trust", "Filed signatures, by trust.", "trust", report.signatures["trust"])
        yield _gauge("reviews", "Reviews, by stage.", "stage", report.reviews)
        age = max(now - (report.oldest_job or now), 0)
        yield GaugeMetricFamily("signbridge_oldest_job_age_seconds", "How long the oldest job has waited.", age)
        yield GaugeMetricFamily("signbridge_attention", "Causes that need a person.", len(report.attention))
        requests = CounterMetricFamily("signbridge_requests", "Requests sent.", labels=["service", "outcome"])
        for name, transport in transports.items():
            for outcome in ("2xx", "3xx", "4xx", "5xx", "failed"):
                requests.add_metric([name, outcome], transport.counts[outcome])
        yield requests


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    gauge = GaugeMetricFamily(f"signbridge_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge
