"""Speed, memory and accuracy beside the peers and plain NumPy, all measured in one run."""

import argparse
import subprocess
import sys
from functools import partial

from measure import in_child, timed

import oracles  # isort: skip

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--virocon", metavar="PYTHON", help="an interpreter with virocon 2.4.0")
parser.add_argument("--snoopy", metavar="PYTHON", help="an interpreter with snoopy-bv 2.6.0")
parser.add_argument(
    "--record", metavar="FILE", help="dataset A of the contour benchmark, for Snoopy"
)
options = parser.parse_args()
ours = partial(in_child, "cases.py")


def report(label, found, baseline, aim):
    parts = [f"{found['seconds']:.3f} s"]
    if baseline:
        parts.append(
            f"{baseline / found['seconds']:.0f} x faster than {baseline:.3g} s (aim {aim})"
        )
    forms = {
        "memory": "{:.0f} MB",
        "plane": "planes within {:.4%}",
        "fresh": "fresh directions up to {:.4f} p",
        "slack": "slack {:.3%}",
        "difference": "relative difference {:.1e}",
        "whole": "whole contour {:.2f} s",
        "sample": "sample {:.0f} MB",
    }
    parts += [form.format(found[key]) for key, form in forms.items() if key in found]
    print(f"{label}: {', '.join(parts)}", flush=True)


virocon = in_child("peers.py", "virocon", python=options.virocon) if options.virocon else {}
for name in oracles.SEA_STATES:
    report(name, ours("flat", name), virocon.get("direct"), 500)
for label, case, aim in (
    ("worldwide-3d", ["solid"], 150),
    ("4-D", ["wide", 4], 20),
    ("5-D", ["wide", 5], 20),
):
    found = ours(*case)
    report(label, found, found["baseline"], aim)

large = ours("sample", 10**7, 2000)
report("10 million samples", large, large["baseline"], 100)
for label, small, big in (
    ("samples", ours("sample", 10**6, 2000), large),
    ("directions of a sample", ours("sample", 10**7, 200), large),
    ("directions of a model", ours("directions", 2000), ours("directions", 20_000)),
):
    growth = {key: big[key] / small[key] for key in ("seconds", "memory")}
    print(f"ten times the {label}: time x {growth['seconds']:.1f}, memory x {growth['memory']:.1f}")

others = ours("others")
report("highest density", {"seconds": others.pop("density")}, virocon.get("density"), 20)
command = [sys.executable, "-m", "voronoicontour", "--help"]
others["--help"] = timed(lambda: subprocess.check_output(command), 5)[0]
for label, seconds in others.items():
    print(f"{label}: {seconds:.2f} s")

if options.snoopy and options.record:
    theirs, mine = (
        in_child("peers.py", "snoopy", options.record, python=options.snoopy),
        ours("peaks", options.record),
    )
    report("storm peaks, 80 directions", mine, theirs["seconds"], 5)
    print(
        f"largest Hs, Tz: Snoopy {theirs['max']}, ours {mine['max']}, corrected {mine['corrected']}"
    )
