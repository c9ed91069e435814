import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from voronoicontour import ContourError
from voronoicontour.io.writing import write_files

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs modes and links")


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_overwriting_keeps_the_mode_and_the_link(tmp_path, mode):
    (tmp_path / "a").write_bytes(b"old")
    (tmp_path / "a").chmod(mode)
    (tmp_path / "link").symlink_to("a")
    write_files({tmp_path / "link": b"new"})
    assert (tmp_path / "a").stat().st_mode & 0o777 == mode
    assert (tmp_path / "link").is_symlink()
    assert held(tmp_path) == {"a": b"new", "link": b"new"}


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize(
    ("failing", "fault"),
    [({2}, OSError), ({3}, OSError), (range(3, 99), OSError), ({3}, KeyboardInterrupt)],
)
def test_a_failed_rename_leaves_every_file_as_it_was(tmp_path, monkeypatch, failing, fault, links):
    for name in "ac":
        (tmp_path / name).write_bytes(b"old " + name.encode())
    before, calls, rename = held(tmp_path), [], Path.replace

    def replace(self, target):
        calls.append(target)
        if len(calls) in failing:
            raise fault(errno.EACCES, "Permission denied")
        return rename(self, target)

    def no_link(*_):
        raise OSError(errno.EPERM, "No links on this disk")

    monkeypatch.setattr(Path, "replace", replace)
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(ContourError if fault is OSError else fault):
        write_files({tmp_path / name: b"new" for name in "abc"})
    assert held(tmp_path) == before


def test_destinations_that_cannot_take_a_file(cli):
    Path("loop.csv").symlink_to("loop.csv")
    Path("lost.csv").symlink_to("nowhere/a.csv")
    os.mkfifo("pipe.csv")
    for name, words in {
        "loop.csv": "symbolic links",
        "loop.csv/a.csv": "symbolic links",
        "lost.csv": "no folder",
        "pipe.csv": "a pipe",
        "x" * 300 + ".csv": "too long",
    }.items():
        assert words in cli("contour", "vanem-2012", "--years", 1, "-o", name, status=2).stderr


def test_two_names_of_one_file(tmp_path):
    (tmp_path / "b").symlink_to("a")
    with pytest.raises(ContourError, match="are one file"):
        write_files({tmp_path / "a": b"1", tmp_path / "b": b"2"})
    assert not (tmp_path / "a").exists()


def test_a_contour_with_no_picture_imports_nothing_that_draws(buoy_file, tmp_path):
    arguments = ["contour", buoy_file, "--years", "1", "-o", tmp_path / "c.csv"]
    command = [sys.executable, "-X", "importtime", "-m", "voronoicontour", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "voronoicontour.io.tables.text" in imported
    heavy = {"matplotlib", "plotly", "pyvista", "trimesh", "xarray", "openpyxl", "scipy.stats"}
    assert not imported & {*heavy, "voronoicontour.view", "voronoicontour.io.formats.datasets"}
