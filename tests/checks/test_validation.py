"""Broken outlines and meshes are located, repaired and measured."""

from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy import special

import voronoicontour as vc

PLANE = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)], names=["a", "b"])
# A square of side 8 whose corner at (4, 4) runs on into a loop of area 0.02.
LOOPED = "a,b\n-4,-4\n4,-4\n4,4.2\n4.2,4\n-4,4\n"


def ball():
    mesh = trimesh.creation.icosphere(2, radius=4)
    return np.array(mesh.vertices), np.array(mesh.faces)


def assessed(folder, vertices, faces):
    trimesh.Trimesh(vertices, faces, process=False).export(folder / "mesh.obj")
    return vc.assess(vc.load_contour(folder / "mesh.obj"))


def test_a_loop_is_located_and_the_rest_measured(cli):
    Path("loop.csv").write_text(LOOPED)
    vc.save(PLANE, "m.toml")
    options = "--model", "m.toml", "--probability", 1e-4, "--json"
    found = cli("check", "loop.csv", *options, "--repaired", "r.csv", "-o", "c.svg", status=1).json
    assert found["geometry"]["faults"] == [{"kind": "crossing", "count": 1, "places": [[4, 4]]}]
    assert found["repair"]["change"] == pytest.approx(0.02 / 64)
    assert found["repair"]["passed"]
    assert found["total"] == pytest.approx(1 - (1 - 2 * special.ndtr(-4)) ** 2, rel=1e-3)
    assert "1 crossing" in Path("c.svg").read_text()
    assert cli("check", "r.csv", *options).json["geometry"]["volume"] == 64


def test_what_encloses_nothing_cannot_be_repaired(cli):
    Path("line.csv").write_text("a,b\n0,0\n1,1\n2,2\n")
    assert "cannot be repaired" in cli("check", "line.csv", "--repaired", "r.csv", status=2).stderr
    assert not Path("r.csv").exists()


def test_large_lobes_stay_and_an_open_curve_is_closed(tmp_path):
    angles = np.linspace(0, 4.4, 70)
    for points, area in (
        ([[0, 0], [2, 2], [2, 0], [0, 2]], 2),
        (np.c_[np.cos(angles), np.sin(angles)], (4.4 - np.sin(4.4)) / 2),
    ):
        np.savetxt(tmp_path / "c.csv", points, delimiter=",")
        vc.save(vc.assess(vc.load_contour(tmp_path / "c.csv")).repair.contour, tmp_path / "r.csv")
        again = vc.validate(vc.load_contour(tmp_path / "r.csv"))
        assert again.ok
        assert again.volume == pytest.approx(area, rel=1e-3)


def test_each_fault_of_a_mesh_is_counted_located_and_mended(tmp_path):
    vertices, faces = ball()
    whole, middles = trimesh.Trimesh(vertices, faces).volume, vertices[faces].mean(axis=1)
    fin = [*faces[200, :2], len(vertices)]
    faces[[40, 100]] = faces[[40, 100], ::-1]
    faces = np.vstack([np.delete(faces, [0, 300], axis=0), fin])
    found = assessed(tmp_path, np.vstack([vertices, 1.5 * middles[200]]), faces)
    for kind, places in {
        "hole": middles[[0, 300]],
        "reversed triangle": middles[[40, 100]],
        "non-manifold edge": [vertices[fin[:2]].mean(axis=0)],
    }.items():
        own = [fault.place for fault in found.geometry.faults if fault.kind == kind]
        assert np.sort(own, axis=0) == pytest.approx(np.sort(places, axis=0), abs=1e-6)
    assert not found.passed
    assert found.repair.contour.to_trimesh().is_volume
    assert found.repair.contour.volume == pytest.approx(whole)
    for ending in "png", "html":
        vc.save(found, tmp_path / f"faults.{ending}")
    assert "2 reversed triangles" in (tmp_path / "faults.html").read_text()


def test_a_reversed_triangle_fails_but_still_bounds_a_region(tmp_path):
    vertices, faces = ball()
    assert vc.validate(vertices, faces[:, ::-1]).ok
    faces[7] = faces[7, ::-1]
    found = assessed(tmp_path, vertices, faces)
    assert "1 reversed triangle" in found.verdict
    assert not found.passed
    assert len(vc.design_conditions(found.contour, count=3)) == 3


def test_overlapping_bodies_become_their_union(tmp_path):
    vertices, faces = ball()
    shift = np.array([3.6, 1.2, 1.265])
    both = np.vstack([vertices, vertices + shift])
    found = assessed(tmp_path, both, np.vstack([faces, faces + len(vertices)]))
    (fault,) = found.geometry.faults
    assert fault.kind == "self-intersection"
    assert fault.lines[:, 0] @ shift / 4 == pytest.approx(2, abs=0.1)
    # Two balls a radius apart share 5/16 of one.
    one = trimesh.Trimesh(vertices, faces).volume
    assert found.repair.contour.volume == pytest.approx(one * 27 / 16, rel=0.02)


def test_the_hollow_of_a_staircase_is_found(tmp_path, shetland, p25):
    smooth = vc.iform_contour(shetland, p25, points=1000)
    grid = (smooth.vertices / 0.107).round() * 0.107 + 1 / 7
    steps = np.stack([grid, np.c_[np.roll(grid[:, 0], -1), grid[:, 1]]], axis=1).reshape(-1, 2)
    np.savetxt(tmp_path / "c.csv", steps, delimiter=",", header="Hs,Tz", comments="")
    found = vc.assess(vc.load_contour(tmp_path / "c.csv"), shetland)
    widest = max(found.regions, key=lambda region: np.ptp(region.segment[:, 0]))
    assert np.ptp(widest.segment[:, 0]) > 5
    assert widest.polygon.intersection(found.measured.to_shapely()).area < 1e-6
