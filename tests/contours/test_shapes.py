"""Polygons, meshes and arrays in place of a contour, and distances to contours."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import shapely
import trimesh
from scipy import optimize, stats

import voronoicontour as vc

XY, XYZ = ("x", "y"), ("x", "y", "z")
SQUARE = [(-2, -2), (2, -2), (2, 2), (-2, 2)]
BOX = trimesh.creation.box([4, 4, 4])


def normal(names):
    return vc.GaussianMixture([1], [np.zeros(len(names))], [np.eye(len(names))], names=names)


def star(seed, count=15):
    rng = np.random.default_rng(seed)
    angles = (np.arange(count) + rng.random(count)) * 2 * np.pi / count
    return rng.uniform(1, 4, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def bumpy(seed):
    mesh = trimesh.creation.icosphere(1)
    radii = np.random.default_rng(seed).uniform(1, 2, (len(mesh.vertices), 1))
    return trimesh.Trimesh(mesh.vertices * radii, mesh.faces)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Polygon(SQUARE),
        shapely.Polygon(SQUARE[::-1]),
        shapely.MultiPolygon([shapely.Polygon(SQUARE)]),
        shapely.LinearRing(SQUARE),
        SQUARE,
        np.array(SQUARE),
        pd.DataFrame(SQUARE, columns=["y", "x"]),
        BOX,
        trimesh.Trimesh(BOX.vertices, BOX.faces[:, ::-1]),
        trimesh.Trimesh(BOX.triangles.reshape(-1, 3), np.arange(36).reshape(-1, 3), process=False),
        pv.Cube(x_length=4, y_length=4, z_length=4, clean=False),
        np.array(BOX.vertices),
    ],
)
def test_a_shape_goes_wherever_a_contour_does(shape):
    count = len(vc.convex_contour(shape).names)
    names = XYZ[:count]
    contour = vc.Contour.from_shape(shape, names=names, probability=0.03)
    assert contour.volume == pytest.approx(4**count) == vc.convex_contour(shape).volume
    assert vc.validate(shape).ok and np.linalg.det(contour.vertices[contour.facets]).min() > 0
    assert vc.max_response(shape, lambda x: x.sum(axis=1)).value == pytest.approx(2 * count)
    assert len(vc.design_conditions(shape, count=5)) == 5
    assert contour.contains(shape).all() and contour.distance(shape) == pytest.approx(0, abs=1e-12)
    assert contour.equals(shape) and not vc.concave_segments(shape)
    if count == 2 or shape is BOX:
        found = vc.assess(shape, normal(names), probability=0.02)
        assert found.halfspace == pytest.approx(stats.norm.sf(2), rel=0.005)
        assert found.outcome == "fail" and sorted(found.contour.names) == list(names)


def test_contours_come_back_from_other_libraries(contour_2d, contour_3d, tmp_path):
    for shape in (shapely.geometry.shape(contour_2d), contour_2d.to_pyvista()):
        assert contour_2d.equals(shape, tolerance=0)
    assert not hasattr(contour_3d, "__geo_interface__")
    again = vc.Contour.from_shape(contour_3d.to_pyvista(), names=contour_3d.names, probability=1e-5)
    vc.save(again, tmp_path / "a.json")
    assert vc.load_contour(tmp_path / "a.json").volume == pytest.approx(contour_3d.volume)


def test_a_seam_in_single_precision_is_joined():
    mesh = pv.ParametricEllipsoid(1, 2, 3, u_res=60, v_res=60, clean=False)
    contour = vc.Contour.from_shape(mesh, names=XYZ)
    assert contour.volume == pytest.approx(8 * np.pi, rel=0.01)


OPEN = trimesh.Trimesh(BOX.vertices, BOX.faces[1:])


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (shapely.Polygon(SQUARE, [np.array(SQUARE) / 2]), "1 hole"),
        (shapely.box(0, 0, 1, 1) | shapely.box(2, 2, 3, 3), r"several parts \(2\)"),
        (shapely.LineString(SQUARE), "open LineString"),
        (shapely.Polygon(), "empty"),
        (OPEN, "open, not watertight"),
        (pv.Plane(), "open, not watertight"),
        (BOX + BOX.copy().apply_translation([9, 0, 0]), r"several parts \(2\)"),
        (BOX + trimesh.creation.box([1, 1, 1]), "1 hole inside"),
        (pv.ImageData(dimensions=(2, 2, 2)), "extract_surface"),
        (np.vstack([BOX.vertices, [0, 0, 0]]), "convex_contour"),
        ([(0, 0), (1, 1)], "too few"),
        ([(0, 0), (1, 1), (1, np.nan)], "NaN"),
    ],
)
def test_a_shape_that_is_no_one_region_is_refused_with_the_cause(shape, cause):
    with pytest.raises(vc.ContourError, match=cause):
        vc.assess(shape)


def test_an_open_mesh_is_still_validated_and_names_must_fit():
    assert not vc.validate(OPEN).closed and not vc.validate(pv.wrap(OPEN)).closed
    with pytest.raises(vc.ContourError, match="give 3 names"):
        vc.Contour.from_shape(BOX, names=XY)


@pytest.mark.parametrize("seed", range(3))
def test_distances_in_2d_agree_with_shapely(seed):
    scale = np.array([0.5, 3])
    one, other = (vc.Contour.from_shape(star(s), names=XY) for s in (seed, seed + 9))
    first, second = (shapely.Polygon(star(s) / scale) for s in (seed, seed + 9))
    points = np.random.default_rng(seed).normal(scale=3, size=(500, 2))
    dots = shapely.points(points / scale)
    exact = shapely.distance(first.exterior, dots) * np.where(first.contains(dots), -1, 1)
    assert one.distance(points, scale=scale) == pytest.approx(exact, abs=1e-12)
    assert one.distance(pd.DataFrame(points, columns=XY)[["y", "x"]], scale={"x": 0.5, "y": 3}) == (
        pytest.approx(exact, abs=1e-12)
    )
    dense = shapely.hausdorff_distance(first.exterior, second.exterior, densify=1e-4)
    assert dense - 1e-9 <= one.hausdorff_distance(other, scale=scale) <= dense + 1e-3


def test_the_furthest_point_may_be_in_the_middle_of_an_edge():
    square = vc.Contour.from_shape(SQUARE, names=XY)
    slot = [(-2, -2), (2, -2), (2, 2), (1.5, 2), (1.5, 1.9), (-1.5, 1.9), (-1.5, 2), (-2, 2)]
    assert square.hausdorff_distance(slot) == pytest.approx(0.1)
    assert square.equals(slot, tolerance=0.026) and not square.equals(slot, tolerance=0.024)
    swapped = vc.Contour.from_shape(np.array(slot)[:, ::-1], names=("y", "x"))
    assert vc.Contour.from_shape(slot, names=XY).equals(swapped, tolerance=0)


def test_distances_in_3d_agree_with_trimesh():
    first, second = bumpy(0), bumpy(1)
    contour = vc.Contour.from_shape(first, names=XYZ)
    points = np.random.default_rng(0).normal(size=(300, 3))
    exact = trimesh.proximity.closest_point_naive(first, points)[1]
    found = contour.distance(points)
    assert np.abs(found) == pytest.approx(exact, abs=1e-9)
    radii = np.linalg.norm(points, axis=1)
    assert (found[radii < 0.9] < 0).all() and (found[radii > 2] > 0).all()
    dense = max(
        trimesh.proximity.closest_point_naive(a, b.subdivide().subdivide().vertices)[1].max()
        for a, b in ((first, second), (second, first))
    )
    assert dense * 0.999 <= contour.hausdorff_distance(second) <= dense * 1.05
    assert contour.equals(first.subdivide())


def test_distances_above_3d_are_those_to_the_planes():
    u = vc.even_directions(5, 40)
    one, other = (
        vc.Contour.from_percentiles(u, np.full(40, c), names=list("abcde")) for c in (1, 2)
    )
    points = np.random.default_rng(0).normal(scale=2, size=(4, 5))
    inside = {"type": "ineq", "fun": lambda y: 1 - u @ y}
    for x, found in zip(points, one.distance(points), strict=True):
        near = optimize.minimize(lambda y, x: (y - x) @ (y - x), 0 * x, x, constraints=inside)
        assert found == pytest.approx(near.fun**0.5, rel=1e-4)
    assert one.distance(np.zeros(5)) == pytest.approx([-1])
    furthest = np.linalg.norm(one.vertices, axis=1).max()
    assert one.hausdorff_distance(other) == pytest.approx(furthest, rel=1e-6)
    assert one.equals(one) and not one.equals(other)
