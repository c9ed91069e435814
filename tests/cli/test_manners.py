"""What the command line says, and what it sends to workers."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import voronoicontour as vc
from voronoicontour.jobs.batch import workers
from voronoicontour.jobs.batch.sites import find_sites, run_site
from voronoicontour.jobs.build import build
from voronoicontour.jobs.request import Request

STRUCTURE = """format = 1
[coefficients]
a = { start = 2, min = 0.1 }
[[variables]]
name = "Hs"
distribution = "weibull"
scale = "a"
shape = 1.5
[[variables]]
name = "Tz"
distribution = "lognormal"
mu = %s
sigma = 0.1
"""


def test_help_is_grouped_and_has_examples(cli):
    text = cli("contour", "--help").stdout
    assert text.index("Reading a record:") < text.index("--columns") < text.index("Method:")
    assert text.count("voronoicontour contour ") >= 2


def test_return_periods_come_as_a_list_or_not_at_all(cli):
    items = cli("contour", "vanem-2012", "--years", "1,10", "--years", 50, "--json").json
    assert [item["years"] for item in items] == pytest.approx([1, 10, 50])
    assert "not both" not in cli("contour", "vanem-2012", status=2).stderr


def test_messages_name_flags(cli, buoy_file):
    said = cli("contour", "three-modes", "--probability", 0.15, "--correction", "none").stderr
    assert "Use --correction project" in said
    said = cli("contour", buoy_file, "--years", 50, "--tail", "empirical", status=2).stderr
    assert "(--tail states)" in said
    assert "estimator=" not in said


def test_a_table_keeps_its_header_in_a_narrow_encoding(tmp_path):
    (tmp_path / "c.csv").write_text("Hs,θ\n1,1\n3,1\n2,4\n", encoding="utf-8")
    command = [sys.executable, "-m", "voronoicontour", "conditions", tmp_path / "c.csv"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "θ" in printed.decode()


@pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
def test_a_worker_gets_the_structure_itself(tmp_path, monkeypatch, buoy):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(STRUCTURE % 2)
    sent = pickle.dumps(Request(probability=(0.02275,), structure="s.toml", columns="Hs,Tz"))
    Path("s.toml").write_text(STRUCTURE % 3)
    (contour,) = build(buoy, pickle.loads(sent)).contours
    assert contour.bounds[1, 1] == pytest.approx(2.718282**2.2, rel=1e-3)


def test_a_scheduler_without_workers_gets_a_message(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_PATIENCE", 2)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.raises(vc.ContourError, match="has no workers"),
    ):
        list(workers.run_on_dask(print, [None], cluster.scheduler_address))


def test_windows_gets_at_most_61_processes(monkeypatch):
    asked = []

    def pool(work, waiting, count):
        asked.append(count)
        waiting.clear()
        yield from ()
        return []

    monkeypatch.setattr(workers, "_until_broken", pool)
    monkeypatch.setattr(workers.sys, "platform", "win32")
    list(workers.run_locally(print, [None], 128))
    assert asked == [61]


def test_a_worker_refuses_other_data_at_the_same_path(tmp_path, buoy):
    buoy.to_csv(tmp_path / "site.csv")
    request = Request(years=(1,))
    (site,) = find_sites([str(tmp_path / "site.csv")], request)
    (2 * buoy).to_csv(tmp_path / "site.csv")
    assert (
        "not the file that the batch was given" in run_site(site, request, [".json"]).row["message"]
    )


@pytest.mark.parametrize(
    "command",
    [
        "contour sea.csv --years 1 --structure s.txt -o s.txt",
        "contour sea.csv --years 1 --structure s.txt -o link.txt",
        "contour c_1y.txt --years 1,2 -o c.txt",
        "check c.json --model s.txt --repaired s.txt",
        "view c.json --data sea.csv -o c.png -o sea.csv",
    ],
)
def test_no_command_writes_over_a_file_that_it_was_given(cli, buoy, command):
    buoy.to_csv("sea.csv")
    buoy.to_csv("c_1y.txt")
    Path("s.txt").write_text(STRUCTURE % 2)
    os.link("s.txt", "link.txt")
    vc.contour("vanem-2012", years=1, output="c.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "is an input" in cli(*command.split(), status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
