"""This checkout's commands against another's, in one run: climate.py RECORD OTHER_CHECKOUT.

The record has Hs, Tz and wind. Times are CPU time, and the lesser of two runs taken in turn.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE, (RECORD, OTHER) = (
    Path(__file__).resolve().parents[1],
    (Path(x).resolve() for x in sys.argv[1:]),
)
COMMAND, THREE = ["-m", "voronoicontour"], ["--columns", "hs,tz,u10"]
CASES = {
    "first contour": ["contour", RECORD, *THREE, "--years", "50"],
    "--by month": ["contour", RECORD, *THREE, "--years", "50", "--by", "month"],
    "basis": ["basis", RECORD, "-o", "basis.html", "-o", "basis.xlsx"],
}


def measure(*runs):
    """Return the CPU seconds and the peak megabytes of each (checkout, arguments) of Python."""
    found = [[] for _ in runs]
    for _ in range(2):
        for usages, (checkout, arguments) in zip(found, runs, strict=True):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
            child = subprocess.Popen([sys.executable, *arguments], env=environment, **quiet)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit(f"Failed: python {' '.join(map(str, arguments))}")
            usages.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3))
    return [min(usages) for usages in found]


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for name, case in CASES.items():
        (ours, memory), (theirs, before) = measure(*((x, COMMAND + case) for x in (HERE, OTHER)))
        print(
            f"{name}: {ours:.1f} s, {theirs / ours:.2f} x as fast; {memory:.0f} MB for {before:.0f}"
        )
    measure((HERE, [*COMMAND, "climate", RECORD, "-o", "site.climate"]))
    for columns in ([], THREE):
        saved = HERE, [*COMMAND, "contour", "site.climate", *columns, "--years", "50"]
        (ours, memory), (imports, _) = measure(
            saved, (HERE, ["-c", "import pandas, scipy.spatial"])
        )
        print(f"saved {columns}: {ours:.2f} s, {ours / imports:.2f} x imports; {memory:.0f} MB")
