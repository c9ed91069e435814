"""Warnings are values with a kind and a severity."""

import ast
import pickle
from pathlib import Path

import pytest

import voronoicontour as vc
from voronoicontour.errors import SEVERITIES, Caution

MAKERS = ("warn", "Caution")


def test_every_warning_in_the_package_has_a_known_kind():
    files = Path(vc.__file__).parent.rglob("*.py")
    nodes = [node for path in files for node in ast.walk(ast.parse(path.read_text()))]
    calls = [each for each in nodes if getattr(getattr(each, "func", 0), "id", 0) in MAKERS]
    kinds = {
        each.args[0].value for each in calls if each.args and isinstance(each.args[0], ast.Constant)
    }
    assert len(kinds) > 15
    assert kinds <= SEVERITIES.keys()


def test_a_python_warning_has_its_kind_and_severity():
    with pytest.warns(vc.ContourWarning) as caught:
        vc.contour("three-modes", probability=0.15, correction="none")
    assert ("invalid", 0) in [(each.message.kind, each.message.severity) for each in caught]


def test_a_warning_reaches_another_process_whole():
    sent = pickle.loads(pickle.dumps(Caution("short", "Too few years.").about("May")))
    assert (sent, sent.kind, sent.subjects) == ("May: Too few years.", "short", ("May",))
