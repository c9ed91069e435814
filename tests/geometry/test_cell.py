import itertools

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import KDTree, distance

import voronoicontour as vc
from voronoicontour.geometry.whitening import geometric_median

ENGINES = ["voronoi", "hull"]


def axes(dimension):
    return np.vstack([np.eye(dimension), -np.eye(dimension)])


def assert_same_points(one, other, tolerance=1e-8):
    assert len(one) == len(other)
    assert KDTree(one).query(other)[0].max() < tolerance
    assert KDTree(other).query(one)[0].max() < tolerance


@pytest.mark.parametrize(
    ("dimension", "count"), [(2, 4), (2, 37), (3, 6), (3, 500), (5, 300), (8, 200)]
)
def test_even_directions_are_unit_spread_and_hold_the_axes(dimension, count):
    directions = vc.even_directions(dimension, count)
    assert directions.shape == (count, dimension)
    assert np.allclose(np.linalg.norm(directions, axis=1), 1)
    assert distance.cdist(axes(dimension), directions).min(axis=1).max() == 0
    nearest = KDTree(directions).query(directions, k=2)[0][:, 1]
    assert nearest.min() > 0.4 * np.median(nearest)


@pytest.mark.parametrize("engine", ENGINES)
@given(dimension=st.integers(2, 4), seed=st.integers(0, 10**6))
def test_cell_matches_brute_force(engine, dimension, seed):
    directions = np.vstack([axes(dimension), oracles.random_directions(5, dimension, seed)])
    offsets = np.random.default_rng(seed).uniform(0.5, 2, len(directions))
    cell = vc.voronoi_cell(directions, offsets, engine=engine)
    vertices = oracles.brute_force_vertices(directions, offsets)
    assert_same_points(cell.vertices, vertices)
    gaps = offsets - (vertices @ directions.T).max(axis=0)
    assert np.allclose(cell.gaps, gaps, atol=1e-8)
    assert np.array_equal(cell.connected, gaps < 1e-9)


def degenerate_cases():
    for n in (2, 3, 4):
        signs = np.array(list(itertools.product([-1.0, 1.0], repeat=n)))
        yield f"cube{n}", axes(n), np.ones(2 * n), signs, 0
        yield f"cross{n}", signs, np.ones(len(signs)), axes(n), 0
        touching = np.vstack([axes(n), signs])
        yield f"touching{n}", touching, np.r_[np.ones(2 * n), np.full(2**n, n)], signs, 0
        yield f"missing{n}", touching, np.r_[np.ones(2 * n), np.full(2**n, n + 1e-6)], signs, 2**n
        yield f"repeated{n}", np.vstack([axes(n)] * 3), np.repeat([1, 1, 2], 2 * n), signs, 2 * n
        simplex = np.vstack([-np.eye(n), np.ones(n)])
        yield f"simplex{n}", simplex, np.r_[np.zeros(n), 1], np.vstack([np.eye(n), np.zeros(n)]), 0


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", list(degenerate_cases()), ids=lambda case: case[0])
def test_degenerate_cells(engine, case):
    _, directions, offsets, vertices, detached = case
    cell = vc.voronoi_cell(directions, offsets, engine=engine)
    assert_same_points(cell.vertices, vertices)
    assert (~cell.connected).sum() == detached


@pytest.mark.parametrize(("dimension", "count"), [(2, 360), (3, 400), (4, 150), (5, 60)])
@pytest.mark.parametrize("noise", [0, 0.1], ids=["cospherical", "noisy"])
def test_engines_agree(dimension, count, noise):
    directions = vc.even_directions(dimension, count)
    offsets = 1 + noise * np.random.default_rng(0).normal(size=count)
    one, other = (vc.voronoi_cell(directions, offsets, engine=engine) for engine in ENGINES)
    assert_same_points(one.vertices, other.vertices)
    assert np.array_equal(one.connected, other.connected)
    assert np.allclose(one.gaps, other.gaps, atol=1e-9)


def test_vertices_are_as_near_the_origin_as_the_nearest_reflection():
    cell = vc.voronoi_cell(
        vc.even_directions(3, 50), np.linspace(1, 1.5, 50), origin=[0.2, 0, -0.3]
    )
    assert np.allclose(
        np.linalg.norm(cell.vertices - [0.2, 0, -0.3], axis=1),
        distance.cdist(cell.vertices, cell.reflections).min(axis=1),
    )


@pytest.mark.parametrize("origin", [None, [0.5, -0.4], [1 - 1e-9, 0]])
@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_origin_and_size_change_nothing(origin, size):
    directions = oracles.circle(40)
    start = None if origin is None else size * (np.array(origin) + 3)
    cell = vc.voronoi_cell(directions, size * (1 + 3 * directions.sum(axis=1)), origin=start)
    assert len(cell.vertices) == 40
    assert oracles.shoelace(cell.vertices / size - 3) == pytest.approx(40 * np.tan(np.pi / 40))


def test_default_origin_is_the_deepest_point():
    triangle = vc.voronoi_cell([[-1, 0], [0, -1], [3, 4]], [0, 0, 12])
    assert triangle.origin == pytest.approx([1, 1])


def test_geometric_median_is_the_fermat_point():
    corners = np.array([[0.0, 0], [2, 0], [1, 5]])
    assert geometric_median(corners) == pytest.approx([1, 3**-0.5], abs=1e-4)


def test_projection_by_hand():
    cell = vc.voronoi_cell([*axes(2), [1, 1]], [1, 1, 1, 1, 3])
    assert cell.gaps == pytest.approx([0, 0, 0, 0, 0.5**0.5])
    assert_same_points(cell.corrected().vertices, [[1.5, 1.5], [-1, 1], [-1, -1], [1, -1]])
    assert len(cell.vertices) == 4
    assert not cell.connected.all()


@pytest.mark.parametrize("dimension", [2, 3, 4, 5])
def test_corrected_cell_reaches_every_plane_and_holds_the_cell(dimension):
    directions = vc.even_directions(dimension, 80)
    offsets = np.random.default_rng(1).uniform(1, 2, 80)
    cell = vc.voronoi_cell(directions, offsets)
    fixed = cell.corrected()
    assert not cell.connected.all()
    assert fixed.connected.all()
    assert ((fixed.vertices @ directions.T).max(axis=0) >= offsets - 1e-9).all()
    probes = oracles.random_directions(200, dimension).T
    assert (
        (fixed.vertices @ probes).max(axis=0) >= (cell.vertices @ probes).max(axis=0) - 1e-9
    ).all()


def test_gaps_in_eight_dimensions_match_a_general_solver():
    directions = vc.even_directions(8, 600)
    offsets = np.random.default_rng(2).uniform(1, 2.5, 600)
    cell = vc.voronoi_cell(directions, offsets)
    for row in range(0, 600, 40):
        reach = -linprog(-directions[row], directions, offsets, bounds=(None, None)).fun
        assert cell.gaps[row] == pytest.approx(offsets[row] - reach, abs=1e-7)
    with pytest.raises(vc.ContourError, match=r"refused past 100 .* support\(\)"):
        _ = cell.vertices


@pytest.mark.parametrize(
    ("directions", "offsets", "options", "message"),
    [
        ([[1, 0], [0, 1], [1, 1]], [1, 1, 1], {}, "do not enclose"),
        ([[1, 0], [-1, 0], [0, 1]], [1, 1, 1], {}, "do not enclose"),
        ([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], [1] * 4, {}, "do not enclose"),
        (axes(2), [1, 1, -2, 1], {}, "no common interior"),
        (axes(2), [1, 1, -1, 1], {}, "no common interior"),
        (axes(2), [1, 1, np.nan, 1], {}, "NaN or infinite"),
        (axes(2), [1, 1, 1], {}, "as many offsets"),
        ([*axes(2), [0, 0]], [1] * 5, {}, "zero vector"),
        (axes(2), [1] * 4, {"origin": [1, 0]}, "not strictly inside"),
        (axes(2), [1] * 4, {"engine": "hul"}, "Did you mean 'hull'"),
        (axes(9), [1] * 18, {}, "2 to 8 variables"),
        (oracles.random_directions(500, 6), [1] * 500, {"engine": "voronoi"}, "at most 400"),
    ],
)
def test_bad_cells_are_refused(directions, offsets, options, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.voronoi_cell(directions, offsets, **options)


def test_a_cell_is_immutable_and_leaves_its_input_alone():
    offsets = np.ones(4)
    cell = vc.voronoi_cell(axes(2), offsets)
    offsets[0] = 5
    assert cell.offsets[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        cell.vertices[0] = 0
