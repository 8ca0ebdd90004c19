"""Queries that the tests on SQLite 3.34 do not reach must still be in its dialect."""

import re
from pathlib import Path

import signbridge

NEWER_SQL = re.compile(
    r"\bRETURNING\b|ON CONFLICT\s+DO UPDATE(?!%)|DROP COLUMN|->>|\) STRICT|MATERIALIZED|(RIGHT|FULL) JOIN|unixepoch"
)


def test_no_query_needs_more_than_sqlite_3_34():
    files = [each for each in Path(signbridge.__file__).parent.rglob("*") if each.suffix in (".py", ".sql")]
    assert files and [each.name for each in files if NEWER_SQL.search(each.read_text(encoding="utf-8"))] == []
