"""The published JSON Schema and Grafana dashboard match the code. `make generated` writes both."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft202012Validator
from prometheus_client.parser import text_string_to_metric_families

from signbridge.config.load import no_secrets, parse_config
from signbridge.domain.errors import UsageError
from signbridge.monitoring.metrics import render_metrics
from signbridge.monitoring.report import live_report
from tests.generated import DOCS, config_schema, dashboard
from tests.support.world import ADA

SMALLEST = """
paperless = { login = "lab@lab.example", password = "a-password" }
labarchives = { access_key_id = { env = "KEY" }, access_password = { file = "key" }, uid = { credential = "uid" } }
route = { notebook = "Lab records" }
"""


def published(name):
    return json.loads((DOCS / name).read_text(encoding="utf-8"))


def without_descriptions(schema):
    return json.loads(json.dumps(schema), object_hook=lambda part: part | {"description": ""})


def test_the_schema_is_current():
    Draft202012Validator.check_schema(schema := published("config.schema.json"))
    assert without_descriptions(schema) == without_descriptions(config_schema()), "run `make generated`"


def test_the_schema_accepts_the_example_with_every_key():
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", (DOCS.parent / "config.example.toml").read_text(encoding="utf-8"))
    Draft202012Validator(published("config.schema.json")).validate(tomllib.loads(text))


@pytest.mark.parametrize(
    ("line", "is_valid"),
    [
        ('alerts.urls = "json://127.0.0.1"', True),
        ('alerts.urls = ["json://127.0.0.1", { credential = "mail" }]', True),
        ('network = { no_proxy = "a.example.org", timeout = "2 min" }', True),
        ('alerts.urls = [{ vault = "mail" }]', False),
        ("network.timeout = 60", False),
        ('network.timout = "60s"', False),
        ('language = "de"', False),
        ("[local_copy]", False),
    ],
)
def test_the_schema_and_the_loader_agree(line, is_valid, tmp_path):
    assert Draft202012Validator(published("config.schema.json")).is_valid(tomllib.loads(SMALLEST + line)) == is_valid
    if is_valid:
        parse_config(SMALLEST + line, tmp_path / "config.toml", no_secrets)
    else:
        with pytest.raises(UsageError):
            parse_config(SMALLEST + line, tmp_path / "config.toml", no_secrets)


async def test_the_dashboard_shows_every_metric_by_its_labels(world):
    world.set(review=True)
    world.documents.add("MTA", signers=[ADA])
    async with world.engine() as engine:
        await engine.sync()
        await engine.store.jobs.add("file", 1, 0)
        text = render_metrics(engine, await live_report(engine, engine.store)).decode()
    served = {each.name: set(each.labels) for family in text_string_to_metric_families(text) for each in family.samples}
    targets = [target for panel in published("grafana-dashboard.json")["panels"] for target in panel["targets"]]
    shown = {
        re.search(r"signbridge_\w+", t["expr"])[0]: set(re.findall(r"{{(\w+)}}", t["legendFormat"])) for t in targets
    }
    assert shown == served, "change PANELS in tests/generated.py, and run `make generated`"
    assert published("grafana-dashboard.json") == dashboard()
    assert set(re.findall(r"signbridge_\w+", (DOCS / "alert-rules.yml").read_text())) <= set(served)
