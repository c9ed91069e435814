"""Two workers against one on a NetCDF grid, and memory as sites are added: batch.py GRID.nc"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import in_child, serve, timed


def run(grid, workers, copies):
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"grid{number}.nc" for number in range(int(copies))]
        for file in files:
            file.symlink_to(Path(grid).resolve())
        command = [sys.executable, "-m", "voronoicontour", "batch", *files, "--years", "50"]
        command += ["--workers", workers, "-o", f"{folder}/out"]
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]
        sites = len(list(Path(folder, "out").glob("*.json")))
    return sites, seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3


if __name__ == "__main__" and sys.argv[1] == "run":
    serve(globals())
elif __name__ == "__main__":
    for copies in (1, 5):
        (sites, one, _), (_, two, memory) = (
            in_child("batch.py", "run", sys.argv[1], w, copies) for w in (1, 2)
        )
        print(
            f"{sites} sites: {one:.1f} s on one worker, {two:.1f} s on two, {one / two:.2f} x (aim "
            "1.7);"
        )
        print(f"  largest process {memory:.0f} MB")
