"""Timing and peak memory, each case in a process of its own."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
# The independent quadrature is the tests' own.
sys.path.insert(0, str(HERE.parent / "tests"))


def timed(work, repeats=1):
    """Return the median time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2], result


def peak_megabytes():
    """Return this process's peak memory so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def in_child(script, *arguments, python=sys.executable):
    """Run a function of a script here, and return what it gave."""
    command = [python, HERE / script, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, text=True).splitlines()[-1])


def serve(functions):
    """Be the child of `in_child`."""
    print(json.dumps(functions[sys.argv[1]](*sys.argv[2:])))
