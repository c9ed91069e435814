import numpy as np
import oracles
import pytest
import shapely
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

import voronoicontour as vc
from voronoicontour.geometry.concavity.failure_regions_2d import polygon_regions
from voronoicontour.geometry.polygons import tidy_ring

ELL = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], dtype=float)


def flower(petals, count=400):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return oracles.circle(count) * (5 + 1.5 * np.cos(petals * angles))[:, None]


@pytest.mark.parametrize("shift", range(6))
@pytest.mark.parametrize("step", [1, -1])
def test_a_notch_is_found_from_any_start_either_way_round(shift, step):
    ring = np.roll(ELL, shift, axis=0)[::step]
    found = vc.validate(ring)
    assert (found.ok, found.convex, found.volume) == (True, False, pytest.approx(3))
    assert found.orientation == ("anticlockwise" if step == 1 else "clockwise")
    (segment,) = found.concave
    assert ring[segment].tolist() == [[2, 1], [1, 1], [1, 2]]


def test_repeated_and_collinear_points_make_no_segments():
    square = [[0, 0], [0, 0], [1, 0], [2, 0], [2, 2], [2, 2], [1, 2], [0, 2], [0, 0]]
    assert vc.validate(square).convex
    assert vc.validate(shapely.Polygon(square)).convex
    split = np.insert(ELL, [3, 3, 4], [[1.5, 1], [1, 1], [1, 1.5]], axis=0)
    assert len(vc.validate(split).concave) == 1


@pytest.mark.parametrize("decimals", [2, 3, 6, 15])
@pytest.mark.parametrize("count", [400, 4000])
def test_rounding_does_not_break_segments(decimals, count):
    for shift in (0, count // 10):
        assert (
            len(vc.validate(np.roll(flower(5, count), shift, axis=0).round(decimals)).concave) == 5
        )
    assert vc.validate((7 * oracles.circle(count)).round(decimals)).convex


def test_a_rounded_iform_contour_keeps_its_two_segments(shetland, p25):
    assert len(vc.validate(vc.iform_contour(shetland, p25).vertices.round(3)).concave) == 2


def test_broken_polygons():
    bow = vc.validate([[0, 0], [2, 2], [2, 0], [0, 2]])
    assert not bow.simple
    assert "(1, 1)" in bow.problems[0]
    assert not vc.validate(oracles.circle(100)[:70]).closed
    assert not vc.validate([[0, 0], [1, 1], [2, 2]]).ok


def assert_convex_and_outside(ring, reach=1e-6):
    contour = shapely.Polygon(ring)
    regions = polygon_regions([tidy_ring(ring)])
    for region in regions:
        polygon = region.polygon
        assert polygon.area == pytest.approx(polygon.convex_hull.area)
        assert polygon.intersection(contour).area < 1e-7 * contour.area
        assert polygon.distance(shapely.MultiPoint(region.segment)) < reach
        points = np.random.default_rng(0).uniform(ring.min(axis=0), ring.max(axis=0), (500, 2))
        by_planes = (points @ region.normals.T >= region.offsets).all(axis=1)
        assert np.array_equal(by_planes, shapely.contains_xy(polygon, *points.T))
    return regions


def test_the_region_of_a_notch_is_its_quadrant():
    (region,) = assert_convex_and_outside(ELL)
    assert region.contains(np.array([[1.01, 1.01], [99, 1.5], [0.9, 5], [5, 0.9]])).tolist() == [
        1,
        1,
        0,
        0,
    ]


def test_extended_lines_that_meet_close_the_region():
    bottle = np.array([[0, 0], [6, 0], [6, 4], [3.5, 4], [5, 1], [1, 1], [2.5, 4], [0, 4]])
    (region,) = assert_convex_and_outside(bottle)
    assert region.polygon.area == pytest.approx(8)


def test_extended_lines_that_would_cut_the_contour_again():
    hook = np.array(
        [
            [0, 0],
            [9, 0],
            [9, 2],
            [2, 2],
            [2, 4],
            [1, 5],
            [1, 8],
            [7, 8],
            [7, 5],
            [8, 5],
            [8, 9],
            [0, 9],
        ],
        dtype=float,
    )
    reached = shapely.union_all([region.polygon for region in assert_convex_and_outside(hook)])
    for rows in vc.validate(hook).concave:
        assert reached.distance(shapely.points(hook[rows[1:-1]])).min() < 1e-6


def test_a_spiral():
    angles = np.linspace(0, 4.5 * np.pi, 200)
    along = np.column_stack([np.cos(angles), np.sin(angles)])
    spiral = np.vstack([along * (4 + angles)[:, None], (along * (1.5 + angles)[:, None])[::-1]])
    assert len(assert_convex_and_outside(spiral)) > 3


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), count=st.integers(5, 30))
def test_regions_of_random_stars(seed, count):
    ring = oracles.circle(count) * np.random.default_rng(seed).uniform(0.2, 1, (count, 1))
    regions, polygon = assert_convex_and_outside(ring), shapely.Polygon(ring)
    for pocket in shapely.get_parts(polygon.convex_hull - polygon):
        covered = [pocket.intersection(region.polygon).area for region in regions]
        assert pocket.area < 1e-3 or max(covered) > 0


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), petals=st.integers(2, 7), noise=st.floats(-6, -2.7))
def test_regions_of_noisy_flowers(seed, petals, noise):
    ring = flower(petals) * (1 + 10**noise * np.random.default_rng(seed).normal(size=(400, 1)))
    assert len(assert_convex_and_outside(ring, reach=0.1)) >= petals


def test_meshes():
    ball = trimesh.creation.icosphere(3)
    vertices, faces = np.array(ball.vertices), np.array(ball.faces)
    found = vc.validate(vertices, faces)
    assert (found.watertight, found.convex, found.orientation) == (True, True, "outward")
    assert found.volume == vc.validate(ball).volume == pytest.approx(ball.volume)
    assert vc.validate(vertices, faces[:, ::-1]).orientation == "inward"
    assert vc.validate(vertices, np.vstack([faces[:1, ::-1], faces[1:]])).orientation == "mixed"
    assert not vc.validate(vertices, faces[1:]).watertight

    dented = vertices * (1 - 0.5 * np.exp(-8 * (1 - np.abs(vertices[:, 2:]))))
    patches = vc.validate(dented, faces).concave
    assert sorted(np.sign(dented[faces[patch], 2].mean()) for patch in patches) == [-1, 1]

    vertices[0] *= -1.5
    assert not vc.validate(vertices, faces).simple
