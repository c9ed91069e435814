"""Results print briefly, and show in a notebook as small tables with the user's text escaped."""

from dataclasses import replace

import numpy as np
import pytest

import voronoicontour as vc
from voronoicontour.checks.calibration import Calibration
from voronoicontour.contours.confidence import Band
from voronoicontour.design.responses.rao import Rao
from voronoicontour.design.time_dependence import Adjustment

ODD = "<img src=x>"


@pytest.fixture(scope="module")
def results(shetland):
    model = vc.GaussianMixture([1], [[5, 9]], [np.eye(2)], names=[ODD, "b"], name=ODD)
    contour = vc.voronoi_contour(model, 1e-2, directions=40)
    record = vc.Record(model.sample(2000), model.names, notes=(ODD,), source=ODD)
    periods = vc.return_periods(model, 1e-2, 0.5, directions=8, samples=20_000)
    return [
        model,
        shetland,
        vc.Sampler(lambda count, rng: rng.normal(size=(count, 2)), [ODD, "b"]),
        record,
        contour.cell,
        vc.analytic_contour(model, 1e-2, directions=40),
        vc.validate(vc.iform_contour(shetland, 1e-5)),
        vc.diagnose(model, record),
        vc.max_response(contour, lambda states: states[:, 0]),
        periods,
        Adjustment(contour, 1e-2, periods, periods),
        Band(contour, contour, contour, 0.9),
        Calibration(contour, 2.0, None),
        Rao(np.linspace(0.1, 2, 500), None, np.ones((500, 1)), unit=ODD, source=ODD),
    ]


def test_every_result_is_brief_and_escaped(results):
    for result in results:
        text, html = repr(result), result._repr_html_()
        assert len(text) < 1500, text
        assert "array(" not in text
        assert "<table>" in html
        assert len(html) < 4000
        assert "<img" not in html


def test_the_tables_hold_the_numbers():
    cell = vc.voronoi_cell([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1]], [1, 1, 1, 1, 3])
    assert "1, by up to 0.707" in cell._repr_html_()
    record = vc.Record(np.array([[1.0, 5], [3.5, 7]]), ("Hs", "Tz"), ("m", "s"))
    assert "1 to 3.5 m" in record._repr_html_()
    assert "Weights" in replace(record, weights=[1, 2])._repr_html_()
    crossed = vc.validate([(0, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
    assert "crosses itself 1 time" in repr(crossed)
    assert repr(crossed.faults[0]).startswith("Fault(kind='crossing', place=[0.5, 0.5]")
