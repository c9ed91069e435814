"""A user's own C(u)."""

import numpy as np
import pytest
from scipy import special

import voronoicontour as vc

NAMES = tuple("abcdefgh")


def ellipsoid(dimension):
    """Return the support function of a slanting ellipsoid of unequal scales, and its volume."""
    rng = np.random.default_rng(dimension)
    factor = np.eye(dimension) + 0.4 * rng.normal(size=(dimension, dimension))
    factor *= np.geomspace(1, 1000, dimension)[:, None]
    ball = np.pi ** (dimension / 2) / special.gamma(dimension / 2 + 1)
    volume = ball * abs(np.linalg.det(factor))
    return lambda u: 50 * u.sum(axis=1) + np.linalg.norm(u @ factor, axis=1), volume


def rippled(u):
    return 2 + 0.15 * np.cos(6 * np.arctan2(u[:, 1], u[:, 0])) * (u[:, :2] ** 2).sum(axis=1)


@pytest.mark.parametrize(("dimension", "slack"), [(2, 0.002), (3, 0.012)])
def test_a_support_function_gives_its_body(dimension, slack):
    levels, volume = ellipsoid(dimension)
    contour = vc.Contour.from_percentiles(None, levels, names=NAMES[:dimension], probability=0.01)
    assert 1 <= contour.volume / volume <= 1 + slack
    assert contour.validity.valid and contour.validity.proper and contour.validity.worst is None
    assert contour.validity.correction == "none" and contour.probability == 0.01


def test_a_function_above_3d_is_asked_again_for_a_projection(tmp_path):
    levels, _ = ellipsoid(5)
    contour = vc.Contour.from_percentiles(None, levels, names=NAMES[:5])
    u = vc.even_directions(2, 50) / np.ptp(contour.bounds, axis=0)[:2]
    exact = levels(np.pad(u, ((0, 0), (0, 3))))
    assert contour.project("a", "b").support(u) == pytest.approx(exact, abs=0.003)
    vc.save(contour, tmp_path / "c.json")
    assert vc.load_contour(tmp_path / "c.json").validity == contour.validity


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_a_table_with_gaps_is_corrected(dimension):
    u = vc.even_directions(dimension, 200)
    lengths = np.linspace(0.5, 3, len(u))
    table = u * lengths[:, None], rippled(u) * lengths
    contour = vc.Contour.from_percentiles(*table, names=NAMES[:dimension])
    assert (contour.support(u) >= rippled(u) - 1e-9).all()
    found = contour.validity
    assert (found.valid, found.proper, found.cause) == (True, False, "distribution")
    gaps = rippled(u) - (u @ contour.cell.vertices.T).max(axis=1)
    assert found.detached == (gaps > 1e-8).sum() > 0 and found.growth > 0
    with pytest.warns(vc.ContourWarning, match="does not reach the given level"):
        raw = vc.Contour.from_percentiles(*table, names=NAMES[:dimension], correction="none")
    assert not raw.validity.valid and raw.equals(contour.simple())


@pytest.mark.parametrize("correction", ["project", "minimal"])
def test_a_function_is_reached_between_its_directions(correction):
    contour = vc.Contour.from_percentiles(36, rippled, names=NAMES[:2], correction=correction)
    u = vc.even_directions(2, 20_001)
    assert (rippled(u) - contour.support(u)).max() < 1e-4 * 4.3
    assert contour.validity.valid and contour.validity.correction == correction


def test_a_models_own_percentiles_give_its_contour(shetland, contour_2d, p25):
    u = contour_2d.cell.directions
    again = vc.Contour.from_percentiles(
        u, vc.percentiles(shetland, u, p25), names=shetland.names, probability=p25
    )
    assert again.equals(contour_2d, tolerance=1e-3)


U = vc.even_directions(2, 8)


@pytest.mark.parametrize(
    ("directions", "levels", "message"),
    [
        (U, np.ones(7), "8 directions need as many levels"),
        (8, np.ones(8), "needs its directions"),
        (U[:3], np.ones(3), "leave a side open"),
        (U, -np.ones(8), "no common interior"),
        (U, lambda u: -np.ones(len(u)), "no width"),
        (U, lambda u: 1.0, "a level for each row"),
        (U, lambda u: np.full(len(u), np.nan), "NaN"),
        (vc.even_directions(3, 8), np.ones(8), r"shape \(N, 2\)"),
    ],
)
def test_bad_levels_are_refused(directions, levels, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.Contour.from_percentiles(directions, levels, names=NAMES[:2])
