import json
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
import trimesh

import voronoicontour as vc
from voronoicontour.models.model_table import catalogue_names

SAVED = Path(__file__).parents[1] / "saved"


def test_format_1_contours_still_open():
    flat = vc.load_contour(SAVED / "format1_2d.json")
    assert (flat.names, flat.probability, flat.method) == (("x1", "x2"), 0.15, "voronoi")
    assert (flat.validity.proper, flat.validity.correction) == (False, "project")
    assert flat.validity.detached == (~flat.cell.connected).sum() > 0
    assert flat.provenance["model"]["mixture"][0]["weight"] == 0.8
    solid = vc.load_contour(SAVED / "format1_3d.json")
    assert (solid.units, solid.state_hours) == (("m", "s", "m/s"), 3)
    assert solid.to_trimesh().is_volume


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.json")), ids=lambda path: path.stem)
def test_saved_contours_open_whole(path, tmp_path):
    stored = json.loads(path.read_text())
    contour = vc.load_contour(path)
    assert contour.bounds == pytest.approx(np.array([stored["min"], stored["max"]]))
    assert contour.volume == pytest.approx(stored["volume"])
    again = json.loads(vc.save(contour, tmp_path / "again.json")[0].read_text())
    for key in stored.keys() - {"format", "min", "max", "volume"}:
        assert again[key] == stored[key], key


@pytest.mark.parametrize("name", ["worldwide-3d", "three-modes", "directional"])
def test_format_1_models_still_open(name):
    saved, current = vc.load_model(SAVED / f"format1_{name}.toml"), vc.load_model(name)
    assert (saved.names, saved.units, saved.state_hours) == (
        current.names,
        current.units,
        current.state_hours,
    )
    assert saved.sample(20) == pytest.approx(current.sample(20))


@pytest.mark.parametrize("name", catalogue_names())
def test_models_round_trip(name, tmp_path):
    model = vc.load_model(name)
    assert np.array_equal(
        vc.load_model(vc.save(model, tmp_path / "m.toml")[0]).sample(20), model.sample(20)
    )


@pytest.mark.parametrize("ending", ["json", "csv", "txt", "vtp"])
def test_polygons_round_trip_exactly(shetland, tmp_path, ending):
    contour = vc.iform_contour(shetland, 1e-4)
    again = vc.load_contour(vc.save(contour, tmp_path / f"c.{ending}")[0])
    assert again.names == ("Hs", "Tz")
    assert np.array_equal(again.vertices, contour.vertices)


@pytest.mark.parametrize("ending", ["json", "csv", "stl", "ply", "obj", "vtp"])
def test_meshes_round_trip(contour_3d, tmp_path, ending):
    (path,) = vc.save(contour_3d, tmp_path / f"c.{ending}")
    found = vc.validate(vc.load_contour(path))
    assert (found.ok, found.convex, found.orientation) == (True, True, "outward")
    assert found.volume == pytest.approx(contour_3d.volume, rel=1e-6)
    if ending in ("stl", "ply", "obj"):
        assert trimesh.load_mesh(path).is_volume


def test_table_layouts(contour_2d, tmp_path):
    assert pd.read_csv(vc.save(contour_2d, tmp_path / "c.csv")[0]).to_numpy() == pytest.approx(
        contour_2d.vertices
    )
    assert (
        vc.save(contour_2d, tmp_path / "c.txt")[0]
        .read_text()
        .startswith("significant wave height (m);zero-up-crossing period (s)\n")
    )
    contour_2d.to_frame().to_csv(tmp_path / "indexed.csv")
    assert vc.load_contour(tmp_path / "indexed.csv").volume == pytest.approx(contour_2d.volume)


def test_unordered_points(contour_2d, worldwide, tmp_path):
    contour_2d.to_frame().sample(frac=1, random_state=0).to_csv(tmp_path / "c.csv", index=False)
    assert not vc.validate(vc.load_contour(tmp_path / "c.csv")).simple
    assert vc.load_contour(tmp_path / "c.csv", convex=True).volume == pytest.approx(
        contour_2d.volume
    )
    with pytest.raises(vc.ContourError, match="not those of a convex surface"):
        vc.load_contour(vc.save(vc.iform_contour(worldwide, 1e-5), tmp_path / "i.csv")[0])


@pytest.mark.parametrize("row", [1, 5])
@pytest.mark.parametrize("cell", ["", "NaN", "about 3"])
def test_a_vertex_with_no_number_is_refused(tmp_path, row, cell):
    lines = ["Hs,Tz", *(f"{x},{y}" for x, y in 3 + oracles.circle(12))]
    lines[row] = f"{cell},3"
    (tmp_path / "c.csv").write_text("\n".join(lines))
    with pytest.raises(vc.ContourError, match=f"Line {row + 1} "):
        vc.load_contour(tmp_path / "c.csv")


def test_names_stay_text_in_csv(tmp_path):
    names = ("=SUM(A1)", 'a "b", c')
    contour = vc.convex_contour(pd.DataFrame(oracles.circle(9), columns=names))
    (path,) = vc.save(contour, tmp_path / "c.csv")
    assert path.read_text().startswith("'=SUM(A1),")
    assert vc.load_contour(path).names == names


def test_a_failed_save_leaves_the_old_file(contour_2d, tmp_path, monkeypatch):
    (tmp_path / "c.csv").write_text("old")

    def full_disk(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(vc.ContourError, match="No space left"):
        vc.save(contour_2d, tmp_path / "c.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("c.csv", "old")]


def test_refusals(contour_2d, tmp_path):
    for name, message in (
        ("c.cvs", r"Did you mean '\.csv'"),
        ("c.stl", "needs a contour of 3"),
        ("no/c.csv", "no folder"),
    ):
        with pytest.raises(vc.ContourError, match=message):
            vc.save(contour_2d, tmp_path / name)
    assert not list(tmp_path.iterdir())
    (tmp_path / "new.json").write_text('{"format": 2}')
    (tmp_path / "new.toml").write_text("format = 2")
    with pytest.raises(vc.ContourError, match="Upgrade"):
        vc.load_contour(tmp_path / "new.json")
    with pytest.raises(vc.ContourError, match="upgrade"):
        vc.load_model(tmp_path / "new.toml")


def test_a_mesh_with_a_short_vertex_is_refused(tmp_path):
    (tmp_path / "a.obj").write_text("v 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\n")
    with pytest.raises(vc.ContourError, match="cannot be read as a mesh"):
        vc.load_contour(tmp_path / "a.obj")


@pytest.mark.parametrize("row", [0, 3])
@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#NAME?", "#N/A"])
def test_a_spreadsheet_error_does_not_drop_a_vertex(tmp_path, contour_2d, row, error):
    frame = contour_2d.to_frame().astype(object)
    frame.iloc[row, 0] = error
    frame.to_csv(tmp_path / "c.csv", index=False)
    with pytest.raises(vc.ContourError, match=f"Line {row + 2} of c.csv has no value"):
        vc.load_contour(tmp_path / "c.csv")


@pytest.mark.parametrize("between", [b"# caf\xe9\n", b"o second\nusemtl other\n"])
def test_a_mesh_with_a_latin_1_comment_or_two_parts(tmp_path, between):
    corners = b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\no first\nusemtl one\nf 1 3 2\nf 1 2 4\n"
    (tmp_path / "mesh.obj").write_bytes(corners + between + b"f 2 3 4\nf 1 4 3\n")
    assert vc.load_contour(tmp_path / "mesh.obj").volume == pytest.approx(1 / 6)


def test_a_saved_tail_in_logarithms_still_answers():
    contour = vc.load_contour(SAVED / "format1_tail_logarithms.json")
    found = vc.assess(contour)
    assert found.passed
    assert found.marginal == pytest.approx([contour.probability] * 2, rel=0.01)


@pytest.mark.parametrize(
    ("name", "top", "area"),
    [
        ("states", [18.996297959678408, 17.434184727970706], 181.04845782266835),
        ("storms", [17.896406967372886, 17.12961960433087], 168.93064957171097),
        ("logs", [18.99629559743836, 17.434184675391982], 162.692016871993),
        ("month", [11.92578944315735, 13.109419849819613], 72.15354424812642),
    ],
)
def test_saved_margins_keep_their_numbers(name, top, area):
    """Commit 62ade2c saved these from a simulated record, and gave these figures for them."""
    contour = vc.load_contour(SAVED / f"format1_margins_{name}.json")
    assert (*contour.bounds[1], contour.volume) == pytest.approx([*top, area], rel=1e-12)
    found = vc.assess(contour)
    assert found.passed
    assert [*found.marginal, found.worst.probability] == pytest.approx(
        [contour.probability] * 3, rel=1e-6
    )
