"""Whole commands on a long record, against an earlier commit in the same run.

Usage: commands.py RECORD [COMMIT]
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = {
    "50 years": "--years 50",
    "--tail peaks": "--years 50 --tail peaks",
    "--confidence 0.95": "--years 50 --confidence 0.95",
    "--by month": "--years 50 --by month",
    "a report of three periods": "--years 1 --years 10 --years 50 -o report.html",
}


def run(source, options, folder):
    """Return the command's seconds, NaN if the earlier commit fails, and its peak megabytes."""
    command = [sys.executable, "-m", "voronoicontour", "contour", Path(sys.argv[1]).resolve()]
    start = time.perf_counter()
    child = subprocess.Popen(
        [*command, "--columns", "hs,tz,u10", *options.split()],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(source)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status and source == ROOT:
        sys.exit(f"{options} failed")
    return math.nan if status else time.perf_counter() - start, usage.ru_maxrss / 1e3


with tempfile.TemporaryDirectory() as earlier, tempfile.TemporaryDirectory() as folder:
    commit = sys.argv[2] if sys.argv[2:] else "eb0afcd"
    archive = subprocess.check_output(["git", "archive", commit, "voronoicontour"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
    for source in (earlier, ROOT):
        # Once untimed, to compile the modules.
        run(source, WORK["50 years"], folder)
    for label, options in WORK.items():
        (then, _), (now, megabytes) = (run(source, options, folder) for source in (earlier, ROOT))
        print(
            f"{label}: {now:.1f} s, {then / now:.1f} x faster than {then:.1f} s, {megabytes:.0f} MB"
        )
