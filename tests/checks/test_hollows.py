"""Maximal convex failure regions in 3-D, and the meshes that they rest on."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
import trimesh
from scipy import special

import voronoicontour as vc

STANDARD = vc.GaussianMixture([1], [np.zeros(3)], [np.eye(3)])
RING = [[-4, -4], [4, -4], [4, 1.5], [2, 1.5], [2, 4], [-4, 4]]
NOTCH = RING, [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]]


def extruded(ring, caps, folder, half=7):
    """A prism over an anticlockwise ring, whose ends are made of the triangles `caps`."""
    count = len(ring)
    one, two, caps = np.arange(count), np.roll(np.arange(count), -1), np.array(caps)
    vertices = np.vstack([np.column_stack([ring, np.full(count, z)]) for z in (-half, half)])
    walls = np.c_[one, two, two + count], np.c_[one, two + count, one + count]
    mesh = trimesh.Trimesh(vertices, np.vstack([*walls, caps[:, ::-1], caps + count]))
    mesh.export(folder / "prism.ply")
    return vc.load_contour(folder / "prism.ply")


def test_a_notched_prism_in_closed_form(tmp_path):
    found = vc.assess(extruded(*NOTCH, tmp_path), STANDARD, probability=1e-3)
    assert found.concave == pytest.approx(special.ndtr(-1.5) * special.ndtr(-2), rel=0.02)
    assert "concave patch" in found.verdict
    assert not found.passed


def test_an_extruded_curve_gives_the_2d_answer(tmp_path):
    # A disc with a parabolic bite, which the origin sees whole.
    bite = shapely.Polygon([(x, 2.5 + 0.15 * x**2) for x in np.linspace(-6, 6, 41)])
    outline = shapely.orient_polygons(shapely.Point(0, 0).buffer(5.5, 8) - bite)
    ring = np.array(outline.exterior.coords)[:-1]
    np.savetxt(tmp_path / "flat.csv", ring, delimiter=",")
    plane = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)])
    flat = vc.assess(vc.load_contour(tmp_path / "flat.csv"), plane)
    low = ring[:, 1].argmin()
    fan = [[low, (low + i) % len(ring), (low + i + 1) % len(ring)] for i in range(1, len(ring) - 1)]
    solid = vc.assess(extruded(ring, fan, tmp_path), STANDARD)
    assert solid.geometry.ok
    assert solid.concave == pytest.approx(flat.concave, rel=0.01)


def test_a_region_is_outside_and_lies_between_brute_force_and_the_bound(worldwide):
    contour = vc.iform_contour(worldwide, 0.01, points=500)
    found, states = vc.assess(contour, worldwide), worldwide.sample(400_000)
    region = found.regions[np.argmax(found.region_probabilities)]
    inside = (states @ region.normals.T >= region.offsets).all(axis=1)
    assert found.concave == pytest.approx(inside.mean(), rel=0.04)
    surface = trimesh.sample.sample_surface(contour.to_trimesh(), 50_000, seed=0)[0]
    assert (surface @ region.normals.T - region.offsets).min(axis=1).max() < 1e-6
    # A region outside a shadow, drawn out along the third variable, is outside the contour too.
    shadows = [vc.assess(contour.project(pair), worldwide) for pair in combinations(range(3), 2)]
    assert max(each.concave or 0 for each in shadows) <= found.concave <= found.upper_bound


def test_calibration_in_3d_counts_the_hollows(worldwide):
    calibrated = vc.calibrate(worldwide, 1e-4, points=400)
    found = vc.assess(calibrated.contour, worldwide)
    assert found.concave == pytest.approx(1e-4, rel=0.03)
    assert found.halfspace < 0.95e-4
    assert found.passed


def test_storms_are_counted_in_a_hollow_with_no_model(tmp_path):
    found = vc.assess(extruded(*NOTCH, tmp_path), data=STANDARD.sample(20_000), probability=1e-4)
    assert found.storms.sides[0].side.startswith("in a hollow")
    assert not found.passed


def test_an_iform_mesh_is_refined_where_it_cuts_inside():
    def bent(x, sign):
        return x + sign * np.outer(0.5 * x[:, 0] ** 2 + np.sin(3 * x[:, 2]), [0, 1, 0])

    model = SimpleNamespace(
        names=("a", "b", "c"), to_physical=lambda z: bent(z, 1), to_normal=lambda x: bent(x, -1)
    )

    def deepest(contour):
        middles = contour.vertices[contour.facets].mean(axis=1)
        return 4 - np.linalg.norm(bent(middles, -1), axis=1).min()

    plain, refined = (vc.iform_contour(model, special.ndtr(-4), points=n) for n in (4000, None))
    assert len(plain.vertices) == 4000
    assert deepest(refined) < deepest(plain) / 3
    assert np.linalg.norm(bent(refined.vertices, -1), axis=1) == pytest.approx(4)
    assert vc.validate(refined).ok
