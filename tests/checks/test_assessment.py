from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import oracles
import published
import pytest
import region_search
import shapely
import trimesh
from scipy import special
from scipy.spatial import ConvexHull

import voronoicontour as vc
from voronoicontour.checks.sampled import integrator_for

STANDARD = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)], names=["a", "b"])


def loaded(tmp_path, points, header="a,b"):
    np.savetxt(tmp_path / "contour.csv", points, delimiter=",", header=header, comments="")
    return vc.load_contour(tmp_path / "contour.csv")


def printed(text, tolerance):
    """A published value, to a tolerance or to the rounding of its last digit."""
    return pytest.approx(float(text), rel=tolerance, abs=5e-5 if text.startswith("0.00") else 0)


def by_extended_segments(name, contour):
    """The probabilities of the regions that the thesis tries, one on each concave segment."""
    planes = [region_search.extended_segment(each.points) for each in vc.concave_segments(contour)]
    return sorted(region_search.sea_state_mass(name, *each) for each in planes)


@pytest.mark.parametrize("index", range(3), ids=published.YEARS)
@pytest.mark.parametrize("name", published.ESKELAND)
def test_eskeland_tables_7_to_18_and_the_iform_factors(name, index):
    model = vc.load_model(name)
    bound, concave, factor, _ = (table.split()[index] for table in published.ESKELAND[name])
    p = vc.exceedance_probability(published.YEARS[index], model.state_hours)
    found = vc.assess(vc.iform_contour(model, p), model)
    assert found.upper_bound == printed(bound, 0.01)
    if concave == "-":
        assert found.concave is None
    else:
        theirs, worst = by_extended_segments(name, found.contour)[-1], found.regions[0]
        assert theirs == printed(concave, 0.025)
        # Ours is a little more probable, and is a failure region too.
        ours = region_search.sea_state_mass(name, worst.normals, worst.offsets)
        assert 0.999 * theirs < found.concave == pytest.approx(ours, rel=0.002)
        assert worst.shape.intersection(found.contour.to_shapely()).area < 1e-9
    assert found.total == pytest.approx(np.exp(-(special.ndtri(p) ** 2) / 2), rel=0.005)
    assert not found.passed
    # The factor that the thesis's regions would give, as the probability is nearly proportional.
    calibrated = vc.calibrate(model, p)
    halfspace = integrator_for(calibrated.contour, model).worst_halfspace[0][0]
    worst = max([halfspace, *by_extended_segments(name, calibrated.contour)])
    assert worst <= 1.002 * p
    assert calibrated.factor * worst / p == printed(factor, 0.03)


def test_the_recomputed_case(shetland, p25):
    found = vc.assess(vc.iform_contour(shetland, p25), shetland)
    assert found.profile.peak == pytest.approx([4.37, 20.42], abs=0.01)
    theirs = by_extended_segments("west-shetland-total", found.contour)
    assert theirs == pytest.approx([3.264e-5, 3.776e-5], rel=0.002)
    assert np.greater(found.region_probabilities, theirs[::-1]).all()
    facets = ConvexHull(found.contour.vertices).equations[:, :2]
    directions = np.vstack([oracles.circle(360), facets])
    offsets = found.contour.support(directions)
    sea = oracles.SEA_STATES["west-shetland-total"]
    brute = oracles.sea_state_exceedance(sea, directions, offsets, 4001)
    assert found.halfspace == pytest.approx(brute.max(), rel=0.005)
    assert found.return_periods["concave"] == pytest.approx(25 * p25 / found.concave)


def test_a_notched_square_in_closed_form(tmp_path):
    contour = loaded(tmp_path, [[-4, -4], [4, -4], [4, 1.5], [2, 1.5], [2, 4], [-4, 4]])
    found = vc.assess(contour, STANDARD, probability=1e-3)
    tail = special.ndtr(-np.array([1.5, 2, 4]))
    side, notch = 1 - 2 * tail[2], (tail[0] - tail[2]) * (tail[1] - tail[2])
    exact = {
        "halfspace": max(special.ndtr(-13 / np.hypot(2.5, 2)), tail[2]),
        "concave": tail[0] * tail[1],
        "total": 1 - side**2 + notch,
        "upper_bound": tail[0] - side * (tail[0] - tail[2]) + notch,
    }
    for name, value in exact.items():
        assert abs(getattr(found, name) - value) <= found.errors[name] <= 0.005 * value, name
    assert found.marginal == pytest.approx([tail[2]] * 2, rel=1e-3)
    assert not found.passed


def test_ours_pass_and_a_longer_target_fails(contour_2d, contour_3d, shetland, worldwide, p25):
    projection = contour_3d.project("U10", "Hs")
    cases = ((contour_2d, shetland), (contour_3d, worldwide), (projection, worldwide))
    for contour, model in cases:
        found = vc.assess(contour, model)
        assert found.passed
        assert found.halfspace == found.upper_bound == pytest.approx(p25, rel=0.005)
        assert found.concave is None
    assert "misses its target" in vc.assess(contour_2d, shetland, probability=p25 / 1.05).verdict


def test_the_upper_bound_in_3d_matches_simulation(worldwide):
    contour = vc.iform_contour(worldwide, 0.02, points=600)
    found, mesh = vc.assess(contour, worldwide), contour.to_trimesh()
    states = worldwide.sample(100_000)
    outside = states[~contour.contains(states)]
    offsets = (mesh.face_normals * mesh.triangles_center).sum(axis=1)
    beyond = ((outside @ mesh.face_normals.T) > offsets).sum(axis=0)
    assert found.upper_bound == pytest.approx(beyond.max() / len(states), rel=0.04)
    assert found.total == pytest.approx(len(outside) / len(states), rel=0.02)


def test_columns_are_matched_by_header(tmp_path, shetland, p25):
    contour = vc.iform_contour(shetland, p25)
    header = "Zero-up-crossing period (s),Significant wave height (m)"
    swapped = loaded(tmp_path, contour.vertices[:, ::-1].round(3), header)
    found = vc.assess(swapped, shetland)
    assert len(found.regions) == 2
    assert found.concave == pytest.approx(3.776e-5, rel=0.02)
    with pytest.raises(vc.ContourError, match="'Tp' is not one of them"):
        vc.assess(loaded(tmp_path, contour.vertices, "Hs,Tp"), shetland)
    with pytest.raises(vc.ContourError, match="'ft'"):
        vc.assess(loaded(tmp_path, contour.vertices, "Hs (ft),Tz (s)"), shetland)


def test_states_outside_beside_those_expected(shetland):
    contour = vc.voronoi_contour(shetland, 1e-3)
    observed = vc.assess(contour, shetland, data=shetland.sample(200_000)).observed
    assert abs(observed.outside.sum() - observed.expected) < 4 * observed.expected**0.5


def test_isodensity_calibration_counts_half_spaces_too(shetland, p25):
    assert vc.calibrate(shetland, p25, method="isodensity").factor == pytest.approx(2.17, rel=0.03)
    wind = vc.load_model("west-shetland-wind")
    calibrated = vc.calibrate(wind, p25, method="isodensity")
    found = vc.assess(calibrated.contour, wind)
    assert calibrated.years == pytest.approx(25 * calibrated.factor)
    assert calibrated.factor > 0.9
    assert found.halfspace == pytest.approx(p25, rel=0.005)
    assert found.passed


def test_calibration_has_no_fixed_bracket():
    variables = [vc.Variable(n, "weibull", scale=1, shape=0.9 if n == "a" else 1) for n in "abc"]
    model = vc.HierarchicalModel(variables)
    calibrated = vc.calibrate(model, 1e-7, points=200)
    assert calibrated.factor > 5
    (halfspace, _), _ = integrator_for(calibrated.contour, model, 1e-7).worst_halfspace
    assert halfspace == pytest.approx(1e-7, rel=0.01)


def test_a_thin_notch_is_not_missed(tmp_path):
    ring = [[-4, -4], [4, -4], [4, 1], [-3, 1], [-3, 1.01], [4, 1.01], [4, 4], [-4, 4]]
    found = vc.assess(loaded(tmp_path, ring), STANDARD, probability=1e-3)
    exact = (special.ndtr(1.01) - special.ndtr(1)) * special.ndtr(3)
    assert found.concave == pytest.approx(exact, rel=0.002)
    assert not found.passed


@pytest.mark.parametrize("degrees", [2, 0.1])
def test_a_wedge_between_two_rays_is_not_missed(tmp_path, degrees):
    angles = np.radians(12 + np.linspace(degrees / 2, 360 - degrees / 2, 200))
    rim = 5 * np.column_stack([np.cos(angles), np.sin(angles)])
    found = vc.assess(loaded(tmp_path, [[0, 0], *rim, [0, 0]]), STANDARD, probability=1e-5)
    assert found.concave == pytest.approx(degrees / 360, rel=0.002)
    assert found.total == pytest.approx(degrees / 360 + np.exp(-12.5), rel=0.002)
    assert not found.passed


def test_a_large_error_does_not_pass_a_miss(contour_2d, shetland, p25):
    found = vc.assess(contour_2d, shetland)
    unsure = replace(found, errors={**found.errors, "halfspace": 5 * p25})
    assert "it may be 6 times the target" in unsure.verdict
    assert not replace(unsure, halfspace=2 * p25).passed


@pytest.mark.parametrize("noise", [0, 1e-4, 1e-3])
def test_kinks_do_not_hide_a_concave_region(tmp_path, shetland, p25, noise):
    clean = vc.iform_contour(shetland, p25 / 2.3)
    # A change of units and back leaves the rounding in place, but no longer visible.
    ring = (clean.vertices * 3.281).round(3) / 3.281
    ring += noise * np.random.default_rng(0).normal(size=ring.shape) * (ring[:, :1] > 0.8)
    found = vc.assess(loaded(tmp_path, ring, "Hs,Tz"), shetland, probability=p25)
    assert found.concave == pytest.approx(vc.assess(clean, shetland).concave, rel=0.1)
    assert "misses its target" in found.verdict
    inside = found.contour.to_shapely()
    assert max(each.polygon.intersection(inside).area for each in found.regions) < 1e-6


@pytest.mark.parametrize("build", [vc.highest_density_contour, vc.isorm_contour])
def test_the_mass_between_two_modes_of_a_users_model_counts(build):
    mixture = vc.GaussianMixture([0.99, 0.01], [[0, 0], [6, 9]], [np.eye(2), 0.05 * np.eye(2)])
    members = ("names", "units", "state_hours", "to_physical", "to_normal", "pdf")
    contour = build(SimpleNamespace(**{name: getattr(mixture, name) for name in members}), 1e-3)
    x, y = np.meshgrid(np.arange(-6, 9, 0.01), np.arange(-6, 12, 0.01))
    density = 0.99 * np.exp(-(x**2 + y**2) / 2) + 0.2 * np.exp(-10 * ((x - 6) ** 2 + (y - 9) ** 2))
    outside = density[~shapely.contains_xy(contour.to_shapely(), x, y)].sum() / density.sum()
    assert outside == pytest.approx(1e-3, rel=0.01)


def test_a_cavity_counts_in_the_bound(tmp_path):
    outer, inner = trimesh.creation.box([8, 8, 8]), trimesh.creation.box([2, 2, 2])
    trimesh.util.concatenate([outer, inner]).export(tmp_path / "hollow.obj")
    model = vc.GaussianMixture([1], [np.zeros(3)], [np.eye(3)])
    found = vc.assess(vc.load_contour(tmp_path / "hollow.obj"), model, probability=1e-3)
    assert found.geometry.volume == pytest.approx(504)
    assert found.upper_bound == pytest.approx(special.erf(0.5**0.5) ** 3, rel=0.01)
    assert "hollow" in found.verdict
