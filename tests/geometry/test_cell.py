import itertools
from fractions import Fraction

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, Delaunay, KDTree, distance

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


def joined_to_origin(triangulation):
    starts, others = triangulation.vertex_neighbor_vertices
    return np.sort(others[: starts[1]]) - 1


def noisy_cell(dimension, count, scale=1, shift=0, engine="auto"):
    """A ball with rough planes, stretched along its first variable and moved."""
    rng = np.random.default_rng(dimension)
    normals = oracles.random_directions(count, dimension) / np.r_[scale, np.ones(dimension - 1)]
    offsets = rng.uniform(1, 1.3, count) + shift * normals.sum(axis=1)
    return vc.voronoi_cell(normals, offsets, origin=np.full(dimension, shift), engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_the_triangulation_is_the_one_that_scipy_finds(dimension, engine):
    cell = noisy_cell(dimension, 60, shift=3, engine=engine)
    ours, theirs = cell.delaunay, Delaunay(np.vstack([cell.origin, cell.reflections]))
    assert isinstance(ours, Delaunay)
    assert np.array_equal(ours.points, theirs.points)
    assert set(map(frozenset, ours.simplices)) == set(map(frozenset, theirs.simplices))
    assert set(map(frozenset, ours.convex_hull)) == set(map(frozenset, theirs.convex_hull))
    assert np.array_equal(cell.neighbours, joined_to_origin(theirs))
    assert 0 < len(cell.neighbours) < 60
    probes = 3 + np.random.default_rng(1).normal(size=(300, dimension))
    found = [
        [set(each.simplices[row]) if row >= 0 else None for row in each.find_simplex(probes)]
        for each in (ours, theirs)
    ]
    assert found[0] == found[1]
    # A point is above a simplex's plane on the paraboloid where it is inside the circumsphere.
    assert ours.plane_distance(ours.points).max() < 1e-9
    assert (ours.plane_distance(probes) > 0).sum() == (theirs.plane_distance(probes) > 0).sum()


@pytest.mark.parametrize(("scale", "shift"), [(1e6, 0), (1e-9, 0), (1, 1e8), (1e5, 1e6)])
def test_no_circumcircle_holds_a_point_at_any_scale_or_place(scale, shift):
    cell = noisy_cell(2, 40, scale, shift)
    assert np.array_equal(cell.neighbours, noisy_cell(2, 40).neighbours)
    assert np.array_equal(cell.neighbours, joined_to_origin(cell.delaunay))
    assert len(np.unique(cell.delaunay.simplices)) == 41
    arms = 2 * (cell.offsets - cell.directions @ cell.origin)[:, None] * cell.directions
    exact = np.vectorize(Fraction)(np.vstack([[0, 0], arms]))
    for triangle in cell.delaunay.simplices:
        (ax, ay), (bx, by), (cx, cy) = ((exact[row] - exact).T for row in triangle)
        inside = (
            (ax * ax + ay * ay) * (bx * cy - by * cx)
            + (bx * bx + by * by) * (cx * ay - cy * ax)
            + (cx * cx + cy * cy) * (ax * by - ay * bx)
        )
        assert inside.max() == 0


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", list(degenerate_cases()), ids=lambda case: case[0])
def test_ties_are_neighbours_and_the_simplices_fill_the_hull(engine, case):
    _, directions, offsets, vertices, _ = case
    cell = vc.voronoi_cell(directions, offsets, engine=engine)
    touching = np.flatnonzero((vertices @ directions.T).max(axis=0) > offsets - 1e-9)
    assert np.array_equal(cell.neighbours, touching)
    found = cell.delaunay
    assert set(joined_to_origin(found)) <= set(touching)
    assert {*found.simplices.ravel(), *found.coplanar[:, 0]} == set(range(len(offsets) + 1))
    corners = found.points[found.simplices]
    volume = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum()
    factorial = np.prod(np.arange(1, found.ndim + 1))
    assert volume / factorial == pytest.approx(ConvexHull(found.points).volume)


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_a_corrected_cell_has_every_direction_as_a_neighbour(dimension):
    fixed = noisy_cell(dimension, 60).corrected()
    assert fixed.neighbours.tolist() == list(range(60))
    assert np.array_equal(fixed.delaunay.points[1:], fixed.reflections)
    joined = joined_to_origin(fixed.delaunay)
    for row in range(0, 60, 6):
        sides = fixed.directions[joined], fixed.offsets[joined]
        reach = -linprog(-fixed.directions[row], *sides, bounds=(None, None)).fun
        assert reach == pytest.approx(fixed.offsets[row])


def test_a_triangulation_that_is_too_large_is_refused_but_its_neighbours_are_not():
    cell = vc.voronoi_cell(vc.even_directions(8, 200), np.ones(200))
    assert len(cell.neighbours) == 200
    with pytest.raises(vc.ContourError, match=r"too large past 50 .* has 200\. Use `neighbours`"):
        _ = cell.delaunay
