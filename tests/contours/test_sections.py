import pickle

import numpy as np
import oracles
import pytest
import shapely
from scipy import special
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import voronoicontour as vc


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(0)
    return vc.voronoi_contour(rng.normal(size=(20_000, 8)) * np.arange(1, 9), 0.05, directions=300)


def test_conversions(contour_2d, contour_3d):
    polygon, mesh = contour_2d.to_shapely(), contour_3d.to_trimesh()
    assert polygon.is_valid
    assert polygon.exterior.is_ccw
    assert polygon.area == pytest.approx(contour_2d.volume)
    assert mesh.is_volume
    assert mesh.euler_number == 2
    assert mesh.volume == pytest.approx(ConvexHull(contour_3d.vertices).volume)
    assert contour_3d.to_pyvista().volume == pytest.approx(mesh.volume)
    assert list(contour_3d.to_frame()) == ["Hs", "Tz", "U10"]
    with pytest.raises(vc.ContourError, match="Slice or project"):
        contour_3d.to_shapely()


def test_contains_takes_in_the_boundary_and_matches_names(
    contour_2d, contour_3d, shetland, worldwide, p25
):
    for contour in (
        contour_2d,
        contour_3d,
        vc.iform_contour(shetland, p25),
        vc.iform_contour(worldwide, p25),
    ):
        assert contour.contains(contour.vertices).all()
        assert contour.contains(contour.to_frame().iloc[:, ::-1]).all()
        assert not contour.contains(contour.vertices + np.eye(len(contour.names))[0] * 20).any()
        assert pickle.loads(pickle.dumps(contour)).volume == contour.volume


@pytest.mark.parametrize("dimension", [3, 4])
def test_a_mesh_that_is_not_convex_contains_the_right_points(worldwide, dimension):
    extra = [vc.Variable("X", "lognormal", mu="0.1 * Hs", sigma=0.3)] * (dimension - 3)
    model = vc.HierarchicalModel([*worldwide.variables, *extra])
    contour, beta = vc.iform_contour(model, 1e-3), -special.ndtri(1e-3)
    rays = oracles.random_directions(300, dimension)
    assert contour.contains(model.to_physical(0.93 * beta * rays)).all()
    assert not contour.contains(model.to_physical(1.07 * beta * rays)).any()


@pytest.mark.parametrize("method", [vc.voronoi_contour, vc.iform_contour])
def test_slices_and_projections_are_exact(worldwide, p25, method):
    contour = method(worldwide, p25)
    cut = contour.slice(U10=20)
    assert cut.names == ("Hs", "Tz")
    points = np.random.default_rng(0).uniform([0, 2], [15, 18], (3000, 2))
    assert np.array_equal(
        cut.contains(points), contour.contains(np.column_stack([points, np.full(3000, 20)]))
    )
    shadow = contour.project("U10", "Hs")
    directions = oracles.circle(50)
    assert shadow.support(directions) == pytest.approx(
        contour.support(directions @ [[0, 0, 1], [1, 0, 0]])
    )
    assert oracles.shoelace(shadow.vertices) == pytest.approx(shadow.volume)
    assert contour.project("Tz", "Hs", "U10").volume == pytest.approx(contour.volume)


def test_the_shadow_of_iform_is_the_lower_iform(worldwide, p25):
    flat = vc.iform_contour(vc.HierarchicalModel(worldwide.variables[:2]), p25).to_shapely()
    shadow = vc.iform_contour(worldwide, p25).project("Hs", "Tz").to_shapely()
    assert shapely.symmetric_difference(flat, shadow).area < 0.01 * flat.area


def test_slicing_a_4d_sphere():
    model = vc.GaussianMixture([1], [np.zeros(4)], [np.eye(4)])
    ball = vc.iform_contour(model, special.ndtr(-2), points=6000)
    assert ball.slice(x4=1).volume == pytest.approx(4 / 3 * np.pi * 3**1.5, rel=0.04)
    assert ball.slice(x4=1).to_trimesh().is_watertight
    assert ball.slice(x4=1, x1=1).volume == pytest.approx(2 * np.pi, rel=0.04)


def test_eight_variables_stay_usable_without_vertices(wide):
    normals, offsets = wide.cell.directions, wide.support(wide.cell.directions)
    for direction in oracles.random_directions(5, 8):
        best = linprog(-direction, normals, offsets, bounds=(None, None))
        assert wide.support(direction)[0] == pytest.approx(-best.fun)
        assert wide.contains([0.999 * best.x, 1.001 * best.x]).tolist() == [True, False]
    assert "about" in str(wide)
    with pytest.raises(vc.ContourError, match="slice or project"):
        _ = wide.vertices


@pytest.mark.filterwarnings("ignore:This contour has no source")
def test_parts_of_eight_variables(wide):
    directions = oracles.circle(40)
    lifted = np.zeros((40, 8))
    lifted[:, [6, 1]] = directions
    assert wide.project(6, 1).support(directions) == pytest.approx(wide.support(lifted))
    cut = wide.slice({f"x{k}": 0.5 for k in range(4, 9)})
    points = np.random.default_rng(1).normal(size=(500, 3)) * [1, 2, 3]
    assert np.array_equal(
        cut.contains(points), wide.contains(np.hstack([points, np.full((500, 5), 0.5)]))
    )
    shadow = wide.project(0, 1, 2, 3)
    top = shadow.bounds[1, 0]
    assert shadow.contains([[0.8 * top, 0, 0, 0], [1.01 * top, 0, 0, 0]]).tolist() == [True, False]
    assert shadow.slice(x4=0).volume > wide.slice(dict.fromkeys(range(3, 8), 0)).volume


@pytest.mark.parametrize("count", [8, 400])
def test_volume_of_a_4d_box(count):
    corners = np.array(np.meshgrid(*[[0, side] for side in (1, 2, 3, 400)])).reshape(4, -1).T
    assert vc.convex_contour(corners, directions=count).volume == pytest.approx(
        2400, rel=1e-9 if count == 8 else 3e-3
    )


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda c: c.slice(U10=50), r"no interior at U10 = 50 m/s.*U10 from 0\.1"),
        (lambda c: c.slice(U11=5), "Did you mean 'U10'"),
        (lambda c: c.slice(U10=5, Hs=2), "leaves at least two"),
        (lambda c: c.project("Hs"), "at least two"),
        (lambda c: c.contains([[1, 2]]), r"shape \(N, 3\)"),
    ],
)
def test_bad_sections(contour_3d, act, message):
    with pytest.raises(vc.ContourError, match=message):
        act(contour_3d)


def test_slices_at_a_flat_end_and_in_extreme_units(contour_3d):
    low = contour_3d.bounds[0, 0]
    assert contour_3d.slice(Hs=low).volume == pytest.approx(
        contour_3d.slice(Hs=low + 1e-9).volume, rel=1e-3
    )
    sizes = np.array([1e7, 1e-7, 1, 1])
    box = vc.convex_contour(
        np.array(np.meshgrid(*[[-1, 1]] * 4)).reshape(4, -1).T * sizes, directions=8
    )
    assert box.slice(x4=0).volume == pytest.approx(8)
    assert vc.design_conditions(box, {"x2": [0], "x3": [0], "x4": [0]}).x1[0] == pytest.approx(1e7)
