"""`concave_segments` and `failure_regions`, as a user calls them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import special

import voronoicontour as vc

STANDARD = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)], names=("a", "b"))
# A square with a small corner and a large one cut out.
CUT = [[-4, -3], [-3, -3], [-3, -4], [4, -4], [4, 1], [2, 1], [2, 4], [-4, 4]]


def loaded(folder, ring):
    np.savetxt(folder / "ring.csv", ring, delimiter=",")
    return vc.load_contour(folder / "ring.csv")


def test_the_deepest_hollow_comes_first(tmp_path):
    large, small = vc.concave_segments(loaded(tmp_path, CUT))
    assert large.points.tolist() == [[4, 1], [2, 1], [2, 4]]
    # The height of a right triangle over its hypotenuse, in a box of side 8.
    assert (large.depth, small.depth) == pytest.approx((6 / 13**0.5 / 8, 0.5**0.5 / 8))
    assert "3 points, depth 0.21" in repr(large)


def test_regions_have_probabilities_and_shapes(tmp_path):
    contour = loaded(tmp_path, CUT)
    worst, other = vc.failure_regions(contour, STANDARD)
    assert worst.probability == pytest.approx(special.ndtr(-1) * special.ndtr(-2), rel=1e-3)
    assert other.probability == pytest.approx(special.ndtr(-3) ** 2, rel=1e-3)
    assert worst.names == ("a", "b")
    assert worst.shape.equals(shapely.geometry.shape(worst))
    assert worst.contains([[3, 2], [1, 9]]).tolist() == [True, False]
    assert worst.contains(pd.DataFrame({"b": [1.5], "a": [3]})).all()
    assert "probability 0.00361" in repr(pickle.loads(pickle.dumps(worst)))
    found = vc.assess(contour, STANDARD)
    assert found.region_probabilities == (worst.probability, other.probability)
    assert found.region_probabilities == tuple(each.probability for each in found.regions)
    assert [each.probability for each in vc.failure_regions(contour)] == [None, None]


def test_a_convex_contour_has_none(contour_2d, shetland):
    assert vc.concave_segments(contour_2d) == vc.failure_regions(contour_2d, shetland) == ()


def test_a_mesh_gives_triangles(worldwide):
    contour = vc.iform_contour(worldwide, 1e-3, points=300)
    assert vc.concave_segments(contour)[0].triangles.shape[1:] == (3, 3)
    region = vc.failure_regions(contour)[0]
    assert region.shape.is_volume
    assert not hasattr(region, "__geo_interface__")
    with pytest.raises(vc.ContourError, match="A slice has no probability"):
        vc.failure_regions(contour.slice(Hs=3), worldwide)


@pytest.mark.parametrize("find", [vc.concave_segments, vc.failure_regions])
def test_refusals(tmp_path, find):
    with pytest.raises(vc.ContourError, match="it crosses itself"):
        find(loaded(tmp_path, [[0, 0], [3, 3], [2, 0], [0, 2]]))
    model = vc.GaussianMixture([1], [np.zeros(4)], [np.eye(4)])
    with pytest.raises(vc.ContourError, match="2 or 3 variables; got 4"):
        find(vc.iform_contour(model, 0.01, points=100))


def test_a_sampler_gives_the_regions_too(tmp_path):
    sampler = vc.Sampler(lambda count, rng: rng.normal(size=(count, 2)), ("a", "b"))
    worst = vc.failure_regions(loaded(tmp_path, CUT), sampler)[0]
    assert abs(worst.probability - special.ndtr(-1) * special.ndtr(-2)) < worst.error
    # No row lies outside this one.
    far = vc.failure_regions(loaded(tmp_path, 10 * np.array(CUT)), sampler)
    assert [each.probability for each in far] == [0, 0]
