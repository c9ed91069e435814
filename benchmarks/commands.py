"""Whole commands on a long CSV record of Hs, Tz and wind: commands.py RECORD.

The baseline is a Python process that only reads the same file with pandas. Times are CPU time, and
the median of three runs.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

RECORD = Path(sys.argv[1]).resolve()
BASELINE = ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=[0])", RECORD]
CONTOUR = ["-m", "voronoicontour", "contour", RECORD, "--columns", "hs,tz,u10"]
BASIS = ["-m", "voronoicontour", "basis", RECORD, "-o", "basis.html", "-o", "basis.xlsx"]
OPTIONS = (
    "--years 50",
    "--years 50 --tail peaks",
    "--years 50 --confidence 0.95",
    "--years 50 --by month",
    "--years 1,10,50 -o report.html",
)


def measure(arguments, folder):
    """Return the CPU seconds and the peak megabytes of Python with these arguments."""
    usages, quiet = [], {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    for _ in range(3):
        child = subprocess.Popen([sys.executable, *arguments], cwd=folder, **quiet)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"Failed: python {' '.join(map(str, arguments))}")
        usages.append(usage)
    seconds = statistics.median(usage.ru_utime + usage.ru_stime for usage in usages)
    return seconds, max(usage.ru_maxrss for usage in usages) / 1e3


with tempfile.TemporaryDirectory() as folder:
    baseline, megabytes = measure(BASELINE, folder)
    print(f"pandas alone: {baseline:.2f} s, {megabytes:.0f} MB")
    times = []
    for options in OPTIONS:
        seconds, megabytes = measure([*CONTOUR, *options.split()], folder)
        print(f"{options}: {seconds:.1f} s, {seconds / baseline:.1f} x pandas, {megabytes:.0f} MB")
        times.append(seconds)
    seconds, megabytes = measure(BASIS, folder)
    print(f"basis: {seconds:.1f} s, {seconds / times[0]:.1f} x one contour, {megabytes:.0f} MB")
