"""Cells, gaps, analytic contours and hollows, as `plot` and `save` draw them."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

import voronoicontour as vc
from voronoicontour.view.wireframes import vertex_gaps


def new_axes(dimension=2):
    return Figure().add_subplot(projection="3d" if dimension == 3 else None)


def drawn(ax):
    data = "get_data_3d" if ax.name == "3d" else "get_data"
    return {line.get_label(): np.column_stack(getattr(line, data)()) for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def edges(pairs):
    ends = np.round(pairs, 9)
    return {frozenset(map(tuple, pair)) for pair in ends if np.isfinite(pair).all()}


def steps(path):
    return edges(np.stack([path[:-1], path[1:]], axis=1))


def rough_cell(dimension):
    offsets = np.random.default_rng(0).uniform(1, 2, 25)
    return vc.voronoi_cell(vc.even_directions(dimension, 25), offsets)


@pytest.fixture(scope="module")
def iform(shetland):
    return vc.iform_contour(shetland, 1e-5)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_cell_has_every_delaunay_edge_and_its_neighbours(dimension):
    cell = rough_cell(dimension)
    lines = drawn(vc.plot(cell, ax=new_axes(dimension)))
    points = np.vstack([cell.origin, cell.reflections])
    pairs = [pair for row in Delaunay(points).simplices for pair in combinations(sorted(row), 2)]
    joined = sorted({other for first, other in pairs if first == 0})
    assert steps(lines["edges from the origin"]) == edges([points[[0, row]] for row in joined])
    outer = edges([points[list(pair)] for pair in pairs if pair[0]])
    assert steps(lines["Delaunay triangulation"]) == outer
    assert np.array_equal(lines["neighbours of the origin"], points[joined])
    assert len(lines["detached reflections"]) == 25 - len(joined) > 0


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_gap_of_a_square_is_drawn_at_its_corner(dimension):
    # The diagonal plane misses the corner (1, 1) by 1 / √2, and the width along it is 4 / √2.
    normals = [*np.eye(dimension), *-np.eye(dimension), [1, 1, 0][:dimension]]
    cell = vc.voronoi_cell(normals, [1] * 2 * dimension + [3])
    ax = vc.plot(cell, gaps=True, ax=new_axes(dimension))
    bar = ax.figure.axes[-1]
    assert bar.get_ylabel() == "Gap (% of width)"
    assert bar.get_ylim() == pytest.approx((0, 25))
    assert np.array(ax.collections[-1].get_offsets()) == pytest.approx(np.ones((1, 2)))


@pytest.fixture(scope="module")
def three_modes():
    return vc.voronoi_contour(vc.load_model("three-modes"), 0.15, directions=40)


def test_the_construction_marks_detached_planes(three_modes):
    contour = three_modes
    lines = drawn(vc.plot(contour, ax=new_axes(), construction=True))
    assert lines["reflections and planes, detached"] == pytest.approx(
        contour.cell.reflections[~contour.cell.connected]
    )
    assert lines["origin"][0] == pytest.approx(contour.cell.origin)
    for each in (contour, contour.simple()):
        assert vertex_gaps(each).max() == pytest.approx(100 * contour.validity.largest_gap, rel=0.1)


def test_gaps_by_direction_peak_between_the_two_upper_modes(three_modes):
    contour = three_modes
    ax = vc.plot(contour, gaps=True)
    angles, gaps = ax.figure.axes[1].lines[0].get_data()
    assert angles[gaps.argmax()] == pytest.approx(90)
    top, width = contour.cell.vertices[:, 1].max(), np.ptp(contour.vertices[:, 1])
    assert gaps.max() == pytest.approx(100 * (contour.bounds[1, 1] - top) / width)
    assert drawn(ax)["before correction"][:-1] == pytest.approx(contour.cell.vertices)
    pyplot.close(ax.figure)


def test_the_analytic_contour_has_its_loop_names_and_failing_directions(shetland):
    found = vc.analytic_contour(vc.load_model("three-modes"), 0.15, directions=60)
    lines = drawn(vc.plot(found, ax=new_axes()))
    order = np.argsort(np.arctan2(*found.directions.T[::-1]))
    assert steps(lines["analytic contour"]) == steps(found.points[[*order, order[0]]])
    assert not shapely.LineString(lines["analytic contour"]).is_simple
    failing = lines[f"{found.failing.sum()} of 60 directions fail"]
    assert np.array_equal(failing, found.points[found.failing])
    arc = vc.analytic_contour(shetland, 1e-3, directions=[[1, 0], [0, 1], [1, 1]])
    ax = vc.plot(arc, ax=new_axes())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Tz (s)", "Hs (m)")
    assert steps(drawn(ax)["analytic contour"]) == steps(arc.points[[0, 2, 1], ::-1])


def test_hollows_are_drawn_with_or_without_their_contour(iform, shetland):
    regions, segments = vc.failure_regions(iform, shetland), vc.concave_segments(iform)
    for first in ([], [iform.project("Tz", "Hs")]):
        ax = vc.plot([*first, regions], ax=new_axes())
        for patch, region in zip(ax.patches, regions, strict=True):
            assert patch.get_xy() == pytest.approx(region.corners[:, ::-1])
            assert f"failure region, p = {region.probability:.3g}" in legend(ax)
        assert len({patch.get_facecolor() for patch in ax.patches}) == 2
        # The regions are unbounded, and must not set the view.
        assert np.ptp(ax.get_xlim()) < 1.5 * np.ptp(iform.vertices[:, 1])
    ax = vc.plot(segments, ax=new_axes(), x="Hs", color="red", label="hollow", lw=7)
    for line, segment in zip(ax.lines, segments, strict=True):
        assert np.array_equal(line.get_xydata(), segment.points)
        assert (line.get_color(), line.get_linewidth()) == ("red", 7)
    assert legend(ax) == ["hollow"]


def test_solid_hollows_and_an_analytic_contour_are_framed_and_saved(worldwide, tmp_path):
    contour = vc.iform_contour(worldwide, 1e-5, points=400)
    (region, *_), (patch, *_) = vc.failure_regions(contour), vc.concave_segments(contour)
    found = vc.analytic_contour(worldwide, 1e-3, directions=12)
    for thing, points in ((region, region.corners), (patch, patch.points), (found, found.points)):
        ax = vc.plot(thing, ax=new_axes(3))
        box = np.column_stack([points.min(axis=0), points.max(axis=0)])[[1, 2, 0]]
        assert np.reshape(ax.get_w_lims(), (3, 2)) == pytest.approx(box)
        assert ax.get_zlabel() == "Hs (m)"
    things = [contour, region, patch, found]
    assert "concave patch" in vc.save(things, tmp_path / "all.svg")[0].read_text()
    with pytest.raises(vc.ContourError, match=r"Use one of: \.png"):
        vc.save(things, tmp_path / "all.stl")


def test_what_cannot_be_drawn_is_refused(iform, contour_2d, tmp_path):
    for thing, options, message in (
        (iform, {"gaps": True}, "Leave out gaps=True"),
        (vc.concave_segments(contour_2d), {}, "a convex one has no concave"),
        (rough_cell(4), {}, "this one is in 4-D"),
        ([iform, rough_cell(3)], {}, "cannot share a picture"),
    ):
        with pytest.raises(vc.ContourError, match=message):
            vc.plot(thing, **options)
    with pytest.raises(vc.ContourError, match=r"gaps=True is drawn in a picture, and c\.csv"):
        vc.save(contour_2d, tmp_path / "c.csv", gaps=True)
    assert not (tmp_path / "c.csv").exists()
    with pytest.warns(vc.ContourWarning, match="construction= was not used"):
        vc.save(contour_2d, tmp_path / "c.csv", construction=True)
