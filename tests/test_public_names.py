"""What a Python user meets: importable types, documented arguments, and keywords in errors."""

import inspect
import re
import sys
import typing

import pytest

import voronoicontour as vc
from voronoicontour.jobs.api import Options

PUBLIC = {name: inspect.unwrap(getattr(vc, name)) for name in vc.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}


def own_classes(annotation, module):
    found = (getattr(sys.modules[module], w, None) for w in re.findall(r"\w+", str(annotation)))
    return {c for c in found if inspect.isclass(c) and c.__module__.startswith("voronoicontour")}


def test_every_result_and_each_of_its_parts_can_be_imported():
    found = {type(vc.load_model(name)) for name in ("directional", "three-modes", "vanem-2012")}
    for function in FUNCTIONS.values():
        found |= own_classes(function.__annotations__["return"], function.__module__)
    for kind in filter(inspect.isclass, PUBLIC.values()):
        for base in kind.__mro__:
            for name, annotation in inspect.get_annotations(base).items():
                found |= set() if name[0] == "_" else own_classes(annotation, base.__module__)
    assert len(found) > 30 and not found - set(PUBLIC.values())


def test_every_argument_of_contour_is_documented():
    entries = re.findall(r"^([\w, ]+) : ", inspect.getdoc(vc.contour), re.MULTILINE)
    arguments = {*inspect.signature(vc.contour).parameters, *Options.__annotations__} - {"options"}
    assert {name for entry in entries for name in entry.split(", ")} == arguments


def test_choices_are_literals():
    choices = {"method", "correction", "estimator", "engine", "space", "tail", "events", "by"}
    checked = 0
    for function in (*FUNCTIONS.values(), vc.Contour.from_percentiles.__func__):
        for name in choices & function.__annotations__.keys():
            annotation = function.__annotations__[name]
            kind = eval(annotation, function.__globals__) if type(annotation) is str else annotation
            assert "Literal" in str(kind) and str not in typing.get_args(kind), (function, name)
            checked += 1
    assert checked > 15


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Give either `years`, as in years=50, or `probability`."),
        ({"years": 1, "replicates": 50}, "`replicates` goes with `confidence`."),
        ({"years": 1, "raw": True}, 'raw=True goes with method="direct-sampling".'),
        ({"years": 1, "by": "sector"}, 'as in columns="hs,tz,wave_dir", or'),
        ({"years": 1, "start": 2005, "end": 2003}, 'start="2005" is after end="2003".'),
        ({"years": 1, "storm_hours": 9, "tail": "states"}, '`storm_hours` goes with tail="peaks".'),
        ({"years": 1, "hub_height": 90}, "Name them with `columns`,"),
    ],
)
def test_an_error_names_the_keyword(buoy, options, words):
    with pytest.raises(vc.ContourError) as caught:
        vc.contour(buoy[["Hs", "Tz"]], **options)
    assert words in str(caught.value) and "--" not in str(caught.value)


def test_a_warning_names_the_keyword_and_the_command_keeps_its_flag(buoy_file, cli):
    with pytest.warns(vc.ContourWarning) as caught:
        vc.contour(buoy_file, years=50)
    assert "(confidence=0.95 on a Voronoi" in str(caught[0].message)
    assert "--replicates goes with --confidence" in (
        cli("contour", buoy_file, "--years", 1, "--replicates", 50, status=2).stderr
    )
