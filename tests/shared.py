"""The real traces and expected values, which belong to others and live beside the checkout."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"
needs_shared = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real traces (../shared) are absent"
)


def cases(group):
    """Return a group of cases.json as pytest parameters, or one skipped parameter without it."""
    if not DATA.is_dir():
        return [pytest.param(None, marks=needs_shared)]
    found = json.loads((SHARED / "cases.json").read_text())[group]
    return [
        pytest.param(case, id=f"{i}-{case.get('file', 'pattern')}") for i, case in enumerate(found)
    ]


def source_of(case):
    """Return a case's source, and the options that it is read and run with."""
    options = {key: case[key] for key in ("servers", "buffer", "column", "policy") if key in case}
    source = DATA / case["file"] if "file" in case else list(case["pattern"]) * case["repeat"]
    return source, options


def slow_if(group, is_slow):
    """Return a group's cases, with the mark `slow` on those that `is_slow` accepts."""
    return [
        pytest.param(*case.values, id=case.id, marks=pytest.mark.slow)
        if case.values[0] and is_slow(case.values[0])
        else case
        for case in cases(group)
    ]
