import os
import signal
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import colormaps
from matplotlib.image import imread

import voronoicontour as vc
from voronoicontour.jobs.batch.run import run_batch
from voronoicontour.jobs.batch.sites import Site, failed_result
from voronoicontour.jobs.batch.workers import run_locally
from voronoicontour.jobs.request import Request


@pytest.fixture
def sites(cli, buoy):
    for index in range(6):
        (buoy[:1500] * [1 + index / 10, 1, 1]).to_csv(f"site{index}.csv")
    return [f"site{index}.csv" for index in range(6)]


@pytest.fixture
def in_process(monkeypatch):
    """For tests that are not of the workers, each of which has to import the package anew."""
    monkeypatch.setattr(
        "voronoicontour.jobs.batch.run.run_locally",
        lambda work, sites, workers: ((site, work(site)) for site in sites),
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.*") if path.is_file()}


def test_a_bad_site_a_rerun_and_the_number_of_workers(cli, sites):
    Path("=bad.csv").write_text("nothing here")
    common = ("batch", *sites[:3], "=bad.csv", "--years", 1, "--format", "csv", "--json")
    first = cli(*common, "-o", "two", "--workers", 2, status=1)
    assert "4/4" in first.stderr
    summary = pd.read_csv("two/summary.csv")
    assert summary.status.tolist() == ["ok", "ok", "ok", "failed"]
    assert summary.file[3] == "'=bad.csv"
    assert summary.Hs_max[:3].tolist() == pytest.approx(
        vc.load_contour("two/site0.json").bounds[1, 0] * np.array([1, 1.1, 1.2]), rel=1e-3
    )
    cli(*common, "-o", "one", "--workers", 1, status=1)
    assert contents("one") == contents("two")

    Path("site1.csv").write_text("broken since")
    Path("two/site2.csv").write_text("tampered with")
    assert cli(*common, "-o", "two", "--workers", 1, status=1).json["skipped"] == 1
    assert not Path("two/site1.json").exists()
    assert contents("two")["site2.csv"] == contents("one")["site2.csv"]
    assert cli("batch", sites[0], "--years", 2, "-o", "two", "--json").json["skipped"] == 0


def test_an_interrupted_run_is_taken_up(sites):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    request = Request(years=(1,))
    with pytest.raises(KeyboardInterrupt):
        run_batch(sites[:4], request, Path("out"), workers=1, progress=interrupt)
    again = run_batch(sites[:4], request, Path("out"), workers=1)
    assert (again.skipped, len(again.rows)) == (2, 4)


@pytest.fixture
def grid(cli, buoy):
    scale = np.array([[1, 1.2], [1.4, np.nan]])
    fields = {
        name: (("time", "latitude", "longitude"), buoy[name].to_numpy()[:1500, None, None] * scale)
        for name in ("Hs", "Tz")
    }
    xr.Dataset(
        fields, {"time": buoy.index[:1500], "latitude": [40, 39], "longitude": [-10, -9]}
    ).to_netcdf("grid.nc")
    with zipfile.ZipFile("grid.zip", "w") as archive:
        archive.write("grid.nc")


@pytest.mark.parametrize("name", ["grid.nc", "grid.zip"])
@pytest.mark.usefixtures("in_process")
def test_every_sea_point_of_a_grid(cli, grid, name):
    rows = cli("batch", name, "--years", 1, "-o", "out", "--json", "--workers", 1).json["sites"]
    assert [(row["latitude"], row["longitude"]) for row in rows] == [(40, -10), (40, -9), (39, -10)]
    assert [row["Hs_max"] / rows[0]["Hs_max"] for row in rows] == pytest.approx(
        [1, 1.2, 1.4], rel=1e-3
    )
    # In the first panel the colour map runs from north-west, by north-east, to south-west.
    pixels = imread("out/map.png")[..., :3]
    pixels = pixels[:, : pixels.shape[1] // 2]
    middles = []
    for colour in (*colormaps["viridis"]([0.0, 0.5, 1.0])[:, :3], 0.88):
        cell = np.argwhere((np.abs(pixels - colour) < 0.012).all(axis=2))
        assert len(cell) > 10_000
        middles.append(np.median(cell, axis=0))
    assert (np.array(middles) > np.mean(middles, axis=0)).tolist() == [
        [False, False],
        [False, True],
        [True, False],
        [True, True],
    ]


@pytest.mark.usefixtures("in_process")
def test_a_batch_moves_and_replaces_only_its_own_files(cli, grid, sites):
    theirs = {name: name.encode() for name in ("map.png", "map_2.png.old", "site0.json.old")}
    Path("out").mkdir()
    for name, data in theirs.items():
        Path("out", name).write_bytes(data)
    common = ("--years", 1, "-o", "out", "--workers", 1)
    assert "map_2.png" in cli("batch", "grid.nc", *common).stderr
    picture = contents("out")["map_2.png"]
    cli("batch", sites[0], *common)
    Path(sites[0]).write_text("broken since")
    cli("batch", sites[0], *common, status=1)
    left = contents("out")
    assert {name: left[name] for name in theirs} == theirs
    assert (left["map_2.png.old2"], "map_2.png" in left, "site0.json" in left) == (
        picture,
        False,
        False,
    )


@pytest.mark.usefixtures("in_process")
def test_each_station_is_a_site(cli, buoy):
    north, south = buoy[:1500], buoy[:1500] * [1.5, 1, 1]
    pd.concat([north.assign(station="N/1"), south.assign(station="S")]).to_csv("both.csv")
    # Stations that report at different times, and have positions but no names.
    parts = [each.to_xarray() for each in (north, south.shift(40, freq="min"))]
    data = xr.concat(parts, "station", join="outer")
    data.assign_coords(lat=("station", [60, 61]), lon=("station", [2, 3])).to_netcdf("both.nc")
    common = ("--years", 1, "-o", "out", "--json", "--workers", 1)
    rows = cli("batch", "both.csv", "both.nc", *common).json["sites"]
    assert [row["site"] for row in rows] == ["both_N_1", "both_S", "both_60N_2E", "both_61N_3E"]
    assert [row["Hs_max"] / rows[0]["Hs_max"] for row in rows] == pytest.approx(
        [1, 1.5, 1, 1.5], rel=1e-3
    )
    (only,) = cli("batch", "both.csv", "--station", "S", "--space", "log", *common).json["sites"]
    assert (only["station"], only["status"]) == ("S", "ok")


def test_outputs_never_replace_inputs(cli, sites):
    assert (
        "would be overwritten"
        in cli("batch", sites[0], "--years", 1, "-o", ".", "--format", "csv", status=2).stderr
    )


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_site_that_kills_its_process_fails_alone():
    from functools import partial

    found = [Site(name, "file", None, Fatal() if name == "b" else "") for name in "abc"]
    results = {
        site.name: result.row["message"]
        for site, result in run_locally(partial(failed_result, message="ran"), found, 1)
    }
    assert (results["a"], results["c"]) == ("ran", "ran")
    assert "died" in results["b"]


def test_dask_with_a_worker_killed_midway(sites):
    from distributed import Client, LocalCluster

    request, killed = Request(years=(1,)), []
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        processes = client.run(os.getpid)

        def kill_a_worker(done, total):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if not killed and busy:
                killed.append(done)
                os.kill(processes[busy[0]], signal.SIGKILL)

        run_batch(
            sites,
            request,
            Path("dask"),
            scheduler=cluster.scheduler_address,
            progress=kill_a_worker,
        )
    assert killed[0] < len(sites)
    run_batch(sites, request, Path("local"), workers=1)
    assert contents("dask") == contents("local")
    assert len(contents("dask")) == 7
