"""No convex region outside a contour is more probable than the worst that is reported."""

from dataclasses import replace

import numpy as np
import oracles
import pytest
import region_search
import shapely
import trimesh
from scipy import special

import voronoicontour as vc
from voronoicontour.geometry.concavity.tangents import mesh_tangents
from voronoicontour.geometry.polygons import from_polygon
from voronoicontour.geometry.surface import Surface

FLAT, SOLID = (vc.GaussianMixture([1], [np.zeros(n)], [np.eye(n)]) for n in (2, 3))
SQUARE = shapely.box(-4.5, -4.5, 4.5, 4.5)


def contour_of(shape, model=FLAT):
    if isinstance(shape, trimesh.Trimesh):
        surface = Surface(np.array(shape.vertices), np.array(shape.faces))
    else:
        surface = Surface.of_rings(from_polygon(shape))
    return replace(vc.iform_contour(model, 1e-3, points=20), _region=surface, method="imported")


def worst(found):
    return max(found.halfspace, found.concave or 0)


def brute_force(contour, model, steps):
    z, weights = region_search.normal_sample(len(model.names), 14, spread=2.5)
    states = model.to_physical(z.clip(-8, 8))
    rows = ~contour.contains(states) & (weights > 1e-13)
    cloud, simplices = (states[rows], weights[rows]), contour.vertices[contour.facets]
    return region_search.best_region(
        simplices, *cloud, lambda x: not contour.contains(x[None])[0], steps=steps
    )


def tooth(x, base, top, half=0.02):
    return shapely.Polygon([(x - half, base), (x + half, base), (x, top)])


def star(rng):
    count = rng.integers(6, 30)
    return shapely.Polygon(oracles.circle(count) * rng.uniform(1.5, 5, (count, 1)))


def teeth(rng):
    half, floor = rng.uniform(0.5, 2.5), rng.uniform(1, 2.6)
    tops = zip(rng.uniform(-half, half, 5), floor + rng.exponential(0.2, 5), strict=True)
    parts = [tooth(x, floor - 0.1, top) for x, top in tops]
    notched = shapely.union_all([SQUARE - shapely.box(-half, floor, half, 5), *parts])
    return shapely.affinity.rotate(notched, rng.uniform(0, 360), origin=(0, 0))


def maze(rng):
    path = [*np.cumsum(1.3 * rng.normal(size=(7, 2)), axis=0), 20 * rng.normal(size=2)]
    return SQUARE - shapely.LineString(path).buffer(rng.uniform(0.1, 0.6), quad_segs=1)


def islands(rng):
    centres = oracles.circle(40)[rng.choice(40, 4)] * rng.uniform(2.5, 4, (4, 1))
    parts = [
        shapely.Polygon(c + oracles.circle(5) * rng.uniform(0.1, 1.5, (5, 1))) for c in centres
    ]
    return shapely.union_all([shapely.Point(0, 0).buffer(2, 3), *parts])


@pytest.mark.parametrize(
    ("draw", "seed"), [(star, 1), (teeth, 0), (teeth, 1), (maze, 9), (islands, 0)]
)
def test_random_polygons_against_brute_force(draw, seed):
    polygon = draw(np.random.default_rng(seed))
    contour = contour_of(polygon)
    found = vc.assess(contour, FLAT)
    assert region_search.normal_mass(*brute_force(contour, FLAT, 100)) < 1.002 * worst(found)
    for region in found.regions:
        assert region.shape.intersection(polygon).area < 1e-9
    first = found.regions[0]
    exact = region_search.normal_mass(first.normals, first.offsets)
    assert first.probability == pytest.approx(exact, rel=0.002)
    assert replace(found, target=worst(found)).outcome == "pass"


def test_a_skewed_model_in_any_units(shetland):
    z = 4.75 * oracles.circle(40) * np.random.default_rng(1).normal(1, 0.04, (40, 1))
    contour = contour_of(shapely.Polygon(shetland.to_physical(z)).buffer(0), shetland)
    planes = brute_force(contour, shetland, 100)
    theirs = region_search.sea_state_mass("west-shetland-total", *planes)
    assert theirs < 1.002 * worst(vc.assess(contour, shetland))

    polygon, scales = teeth(np.random.default_rng(3)), np.array([1e-4, 1e5])
    model = vc.GaussianMixture([1], [50 * scales], [np.diag(scales**2)])
    scaled = contour_of(shapely.transform(polygon, lambda x: (x + 50) * scales), model)
    plain = vc.failure_regions(contour_of(polygon), FLAT)[0].probability
    assert vc.failure_regions(scaled, model)[0].probability == pytest.approx(plain, rel=0.002)


def test_a_tooth_does_not_hide_a_notch():
    notched = (shapely.box(-3, -3, 3, 3) - shapely.box(-1.5, 2.1, 1.5, 4)) | tooth(0, 2.1, 2.15)
    found = vc.assess(contour_of(notched), FLAT, probability=0.0125)
    above, whole = special.ndtr([-2.15, -2.1]) * special.erf(1.5 / 2**0.5)
    assert above <= found.concave < whole
    assert found.outcome == "fail"


def test_a_tooth_in_a_notch_that_rays_would_miss():
    # The notch points at the origin, and a tooth all but closes it near its mouth.
    notch = shapely.box(-1e-3, 0.5, 1e-3, 5) - shapely.box(-1, 3, 9e-4, 3.01)
    turned = shapely.affinity.rotate(SQUARE - notch, 33, origin=(0, 0))
    inner = (special.ndtr(3) - special.ndtr(0.5)) * special.erf(1e-3 / 2**0.5)
    (first, *_) = vc.failure_regions(contour_of(turned), FLAT)
    assert first.probability == pytest.approx(inner, rel=0.002)


def test_a_hole_is_a_region_and_counts_in_the_bound():
    found = vc.assess(contour_of(SQUARE - shapely.box(-1, -1, 1, 1)), FLAT)
    assert found.concave == pytest.approx(special.erf(0.5**0.5) ** 2, rel=0.002)
    assert found.profile.probabilities.max() == pytest.approx(found.concave, rel=0.01)


def test_a_ragged_outline_passes_only_by_its_bound():
    radii = np.random.default_rng(0).normal(3, 0.03, (1200, 1))
    bitten = shapely.Polygon(radii * oracles.circle(1200)) - shapely.Polygon(
        radii[::2] * oracles.circle(600) + [0, 5]
    )
    contour = contour_of(max(shapely.get_parts(bitten), key=lambda part: part.area))
    found = vc.assess(contour, FLAT)
    assert region_search.normal_mass(*brute_force(contour, FLAT, 60)) < 1.002 * worst(found)
    assert replace(found, target=found.concave).outcome == "inconclusive"
    assert replace(found, target=found.upper_bound).outcome == "pass"


def test_calm_states_do_not_hide_a_severe_region():
    # One pocket along the side of short periods, in which the best region is mostly calm.
    model = vc.GaussianMixture([1], [[10, 10]], [np.eye(2)], names=("Hs", "Tz"))
    notch = shapely.box(7, 5, 13, 8) - shapely.box(10.5, 5.6, 10.6, 9)
    contour = contour_of(shapely.box(5.5, 5.5, 14.5, 14.5) - notch, model)
    found = vc.assess(contour, model, severe=True)
    assert found.severe.probability >= 0.998 * special.ndtr(-2) * (
        special.ndtr(3) - special.ndtr(0.6)
    )


def ball(level):
    mesh = trimesh.creation.icosphere(level)
    return np.array(mesh.vertices), np.array(mesh.faces)


def coarse(rng):
    vertices, faces = ball(1)
    return trimesh.Trimesh(vertices * rng.uniform(2, 5, (len(vertices), 1)), faces)


def toothed(rng):
    vertices, faces = ball(2)
    radii = np.where(vertices[:, 2] > 0.7, 2 / vertices[:, 2].clip(0.1), 4.0)
    radii[rng.choice(np.flatnonzero(vertices[:, 2] > 0.85), 3)] += rng.exponential(0.3, 3)
    return trimesh.Trimesh(vertices * radii[:, None], faces)


@pytest.mark.parametrize("draw", [coarse, toothed])
def test_random_meshes_against_brute_force(draw):
    contour = contour_of(draw(np.random.default_rng(0)), SOLID)
    found, sample = vc.assess(contour, SOLID), region_search.normal_sample(3, 18, seed=1)
    theirs = region_search.mass(*brute_force(contour, SOLID, 60), *sample)
    assert theirs < min(1.03 * worst(found), found.upper_bound)
    # The search is local, so only the bound can give a pass.
    assert replace(found, target=found.upper_bound / 1.05).outcome != "pass"
    assert replace(found, target=found.upper_bound).outcome == "pass"


def test_the_tangents_of_a_mesh_face_every_way_and_touch_it():
    mesh = trimesh.creation.box()
    points, normals = mesh_tangents(np.array(mesh.vertices), np.array(mesh.faces))
    assert (points * normals).sum(axis=1) == pytest.approx(np.abs(normals).sum(axis=1) / 2)
    nearest = (oracles.random_directions(300, 3) @ normals.T).max(axis=1)
    assert nearest.min() > np.cos(np.radians(3))


def test_the_bound_holds_between_two_bodies():
    # Two octahedra point at the origin, and no facet of theirs faces it.
    tips = np.vstack([np.eye(3), -np.eye(3)]) * [4, 0.3, 0.3]
    bodies = [trimesh.convex.convex_hull(tips + np.array([x, 0, 0])) for x in (-5, 5)]
    found = vc.assess(contour_of(trimesh.util.concatenate(bodies), SOLID), SOLID)
    slab = special.erf(0.5**0.5)
    assert 0.98 * slab < found.concave <= found.upper_bound
    assert found.profile.probabilities.max() > 0.99 * special.ndtr(1)


def test_a_thin_slit_in_a_mesh_is_not_missed():
    ring = np.array([[-5, -5], [5, -5], [5, 1], [-4, 1], [-4, 1.01], [5, 1.01], [5, 5], [-5, 5]])
    caps = np.array([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 7], [4, 5, 6], [4, 6, 7]])
    mesh = trimesh.creation.extrude_triangulation(ring, caps, 10).apply_translation([0, 0, -5])
    found = vc.assess(contour_of(mesh, SOLID), SOLID, probability=1e-3)
    assert found.concave == pytest.approx(special.ndtr(1.01) - special.ndtr(1), rel=0.03)
    assert found.outcome == "fail"


def test_a_finely_drawn_curve_gives_the_same_region(shetland, p25):
    plain, fine = (vc.iform_contour(shetland, p25, points=count) for count in (1000, 16_000))
    expected = vc.failure_regions(plain, shetland)[0].probability
    assert vc.failure_regions(fine, shetland)[0].probability == pytest.approx(expected, rel=0.003)


def test_a_region_stays_clear_of_the_next_pocket():
    rng = np.random.default_rng(10)
    parts = [
        shapely.Polygon(c * rng.uniform(2.5, 4) + oracles.circle(6) * rng.uniform(0.1, 1.5, (6, 1)))
        for c in oracles.circle(40)[rng.choice(40, 9)]
    ]
    polygon = shapely.union_all([shapely.Point(0, 0).buffer(2, 4), *parts])
    for region in vc.failure_regions(contour_of(polygon), FLAT):
        assert region.shape.intersection(polygon).area < 1e-9
