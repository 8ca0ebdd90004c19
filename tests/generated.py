"""Writes the files in docs/ that programs read: the config's JSON Schema and the Grafana dashboard.

Run `make generated` after changing a config key or a metric. tests/test_generated.py fails until then.
"""

import json
import re
from pathlib import Path

from pydantic.json_schema import GenerateJsonSchema

from signbridge.config.schema import TABLES, Config

DOCS = Path(__file__).parents[1] / "docs"

#: Each panel's title, kind, metric, label and unit, in the order in which they are shown.
PANELS = [
    ("Would a signature be filed now?", "stat", "healthy", None, "bool_yes_no"),
    ("Causes that need a person", "stat", "attention", None, "none"),
    ("Services in use", "stat", "service_up", "service", "bool_yes_no"),
    ("Paperless accounts in use", "stat", "account_up", "account", "bool_yes_no"),
    ("Time since the last good poll", "timeseries", "last_good_poll_timestamp_seconds", "poll", "s"),
    ("Jobs waiting", "timeseries", "queue_depth", "kind", "none"),
    ("Age of the oldest job", "timeseries", "oldest_job_age_seconds", None, "s"),
    ("Requests by outcome", "timeseries", "requests_total", "service outcome", "reqps"),
    ("Documents", "timeseries", "documents", "standing", "none"),
    ("Filings by last verdict", "timeseries", "filings", "verdict", "none"),
    ("Reviews", "timeseries", "reviews", "stage", "none"),
    ("Signatures by validity", "timeseries", "signature_validity", "validity", "none"),
    ("Signatures by integrity", "timeseries", "signatures", "integrity", "none"),
    ("Signatures by trust", "timeseries", "signature_trust", "trust", "none"),
]


class _ForToml(GenerateJsonSchema):
    """TOML has no null. The code's defaults are left out, since they are not in the form that people write."""

    def nullable_schema(self, schema):
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema):
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema):
        return False


def config_schema():
    """Each key's description, which editors show, is its row in docs/configuration.md."""
    schema = Config.model_json_schema(schema_generator=_ForToml)
    tables = {name: schema["$defs"][table.__name__] for name, table in TABLES.items()}
    for name, table in tables.items():
        table["title"] = f"[{name}]"
    table = schema
    rows = r"(?m)^(?:## `\[+([\w.]+)\]+`|\| `(\w+)` \|(.*?)\|(.*)\|$)"
    for heading, key, default, meaning in re.findall(rows, (DOCS / "configuration.md").read_text(encoding="utf-8")):
        table = tables[heading] if heading else table
        if key:
            text = re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", meaning.strip())
            has_default = default.strip() and not default.strip().startswith("required")
            table["properties"][key]["description"] = (
                f"{text} Default: {default.strip()}.".strip() if has_default else text
            )
    return {"$schema": _ForToml.schema_dialect, **schema, "title": "signbridge's config.toml"}


def dashboard():
    return {
        "title": "signbridge",
        "uid": "signbridge",
        "schemaVersion": 39,
        "refresh": "1m",
        "time": {"from": "now-24h", "to": "now"},
        "templating": {"list": [{"name": "datasource", "type": "datasource", "query": "prometheus"}]},
        "panels": [_panel(number, *each) for number, each in enumerate(PANELS)],
    }


def _panel(number, title, kind, metric, labels, unit):
    name = query = f"signbridge_{metric}"
    if metric.endswith("_total"):
        query = f"rate({name}[5m])"
    elif metric.endswith("_timestamp_seconds"):
        query = f"time() - ({name} > 0)"
    legend = " ".join("{{" + label + "}}" for label in (labels or "").split())
    defaults = {"unit": unit}
    if kind == "stat":
        at_0, from_1 = ("red", "green") if unit == "bool_yes_no" else ("green", "red")
        steps = [{"color": at_0, "value": None}, {"color": from_1, "value": 1}]
        defaults["thresholds"] = {"mode": "absolute", "steps": steps}
        place = {"x": 6 * number, "y": 0, "w": 6, "h": 4}
    else:
        place = {"x": 12 * (number % 2), "y": 4 + 8 * (number // 2 - 2), "w": 12, "h": 8}
    return {
        "id": number + 1,
        "title": title,
        "type": kind,
        "gridPos": place,
        "datasource": {"type": "prometheus", "uid": "${datasource}"},
        "fieldConfig": {"defaults": defaults, "overrides": []},
        "targets": [{"refId": "A", "expr": query, "legendFormat": legend or title}],
    }


if __name__ == "__main__":
    for file, content in (("config.schema.json", config_schema()), ("grafana-dashboard.json", dashboard())):
        (DOCS / file).write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
