"""The storm test, on simulated records whose truth is known."""

import numpy as np
import pytest
from scipy import stats

import voronoicontour as vc
from voronoicontour.checks.storm_test import storm_test, storm_warnings
from voronoicontour.design.autocorrelation import simulate_series
from voronoicontour.geometry.containment import convex_test

MODEL = vc.load_model("west-shetland-total")
P = vc.exceedance_probability(50, 3)
START = np.datetime64("2001-01-01T00")


@pytest.fixture(scope="module")
def contour():
    return vc.voronoi_contour(MODEL, P)


def record_of(values, timed=True):
    times = START + np.arange(len(values)) * np.timedelta64(3, "h") if timed else None
    return vc.Record(values, MODEL.names, MODEL.units, times, 3.0)


def with_spells(contour, state, count, length=1, timed=True):
    """Five years inside the contour, but for some spells at one state, 100 days apart."""
    values = simulate_series(MODEL, 14_610, 0.9)
    values[~contour.contains(values)] = np.median(values, axis=0)
    for spell in range(count):
        values[800 * (spell + 1) :][:length] = state
    return record_of(values, timed)


def over_the_top(contour):
    return contour.vertices[contour.vertices[:, 0].argmax()] + [1, 0]


def test_the_warning_names_the_side_the_counts_the_storm_and_a_remedy(contour):
    (message,) = storm_warnings(contour, with_spells(contour, over_the_top(contour), 4))
    assert "4 separate storms exceed it on top, where at most 0.1 would be" in message
    assert "(2001-04-11 00:00)" in message
    assert "--confidence" in message


def test_the_chance_is_poissons_times_the_allowance(contour):
    found = storm_test(contour, with_spells(contour, over_the_top(contour), 3), P)
    assert found.expected == pytest.approx(0.1)
    assert found.sides[0].chance == pytest.approx(5 * stats.poisson.sf(2, 0.1))


def test_one_long_storm_is_one_storm(contour):
    record = with_spells(contour, over_the_top(contour), 1, length=60)
    found = storm_test(contour, record, P)
    assert [storm.hours for storm in found.sides[0].storms] == [180]
    assert not storm_warnings(contour, record)


def test_two_long_storms_draw_a_caution_but_do_not_contradict(contour):
    record = with_spells(contour, over_the_top(contour), 2, length=8)
    found = storm_test(contour, record, 2.5 * P)
    assert found.doubted and not found.contradicted


def test_calm_states_and_sides(contour):
    assert not storm_test(contour, with_spells(contour, [0.0, 9.0], 15), P).sides
    for state, side in ([8, 2], "on the steep side"), ([4, 45], "at long periods"):
        assert storm_test(contour, with_spells(contour, state, 8), P).doubted.side == side


def test_a_wind_of_zero_in_swell_is_no_storm():
    model = vc.load_model("worldwide-3d")
    contour = vc.voronoi_contour(model, 1e-4)
    values = model.sample(5000)
    values = values[contour.contains(values)]
    values[::100, 2] = np.minimum(values[::100, 2], 0)
    values[::100, 0] = np.minimum(values[::100, 0], 4)
    assert not storm_test(contour, vc.Record(values, model.names), 1e-4).contradicted


def test_a_record_with_no_times_gives_rows(contour):
    (message,) = storm_warnings(contour, with_spells(contour, over_the_top(contour), 4, 5, False))
    assert "4 separate storms" in message
    assert "row 801" in message


def test_a_scatter_table_has_no_storms(contour):
    cells = np.array([[hs, tz] for hs in range(1, 30) for tz in range(5, 25)], dtype=float)
    table = vc.Record(cells, MODEL.names, weights=np.ones(len(cells)), bins=np.ones(cells.shape))
    assert not storm_warnings(contour, table)
    assert "scatter table" in vc.assess(contour, MODEL, data=table).notes[0]


def test_a_record_wholly_outside_is_not_one_storm(contour):
    assert storm_test(contour, record_of(simulate_series(MODEL, 3000, 0.9) + 30), P).contradicted


@pytest.mark.parametrize(("rho", "target"), [(0, 1e-4), (0.95, 1e-4), (0, 0.01), (0.95, 0.01)])
def test_a_right_contour_seldom_alarms_and_a_small_one_does(rho, target):
    right, small = (vc.voronoi_contour(MODEL, target * times) for times in (1, 30))
    records = [record_of(simulate_series(MODEL, 14_610, rho, seed=seed)) for seed in range(20)]
    assert sum(bool(storm_warnings(right, record)) for record in records) <= 1
    assert sum(storm_test(small, record, target).contradicted for record in records[:5]) >= 4


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_boxes_do_not_change_which_points_are_inside(dimension):
    points = np.random.default_rng(0).standard_normal((30_000, dimension)) ** 3
    normals = vc.even_directions(dimension, 100)
    test = convex_test(normals, np.full(100, 2.0), np.zeros(dimension), np.ones(dimension))
    assert (test(points) == ((points @ normals.T).max(axis=1) <= 2)).all()
