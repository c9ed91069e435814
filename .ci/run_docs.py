"""Run each example, and each page's code blocks in order, in an empty folder of its own.

Python blocks run as one script a page. Shell blocks run line by line, except for lines that need
something from outside: they end in a comment that starts with "needs". A line whose comment starts
with "exits 1" must do so.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import voronoicontour as vc

ROOT = Path(__file__).resolve().parent.parent
HEADLESS = {key: value for key, value in os.environ.items() if not key.endswith("DISPLAY")}
# A command, and the status it must exit with.
Command = tuple[list[str], int]


def simulated_buoy() -> str:
    """Return the record that the pages call buoy.txt."""
    states = vc.simulate_series(vc.load_model("worldwide-3d"), 10 * 2922, 0.9).round(2)
    times = pd.date_range("2000", periods=len(states), freq="3h", name="time")
    bearings = np.degrees(np.random.default_rng(0).vonmises(-1.5, 1, len(states))).round() % 360
    return pd.DataFrame(states, times, ["Hs", "Tz", "U10"]).assign(wave_dir=bearings).to_csv()


def page_commands(page: Path) -> list[Command]:
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    lines = "".join(code for language, code in blocks if language == "sh").splitlines()
    commands = [
        (["bash", "-c", line], int("# exits 1" in line))
        for line in lines
        if line.startswith("voronoicontour") and "# needs" not in line
    ]
    script = "".join(code for language, code in blocks if language == "python")
    return commands + [([sys.executable, "-c", script], 0)] * bool(script)


def passes(path: Path, buoy: str) -> bool:
    commands = page_commands(path) if path.suffix == ".md" else [([sys.executable, str(path)], 0)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "buoy.txt").write_text(buoy)
        for command, status in commands:
            done = subprocess.run(command, cwd=folder, env=HEADLESS, capture_output=True, text=True)
            if done.returncode != status or "Traceback" in done.stderr:
                print(f"FAILED {path.name}: {command[-1][:100]}\n{done.stdout}{done.stderr}")
                return False
    print(f"ok {path.relative_to(ROOT)} ({len(commands)} run)", flush=True)
    return True


if __name__ == "__main__":
    everything = [*ROOT.glob("examples/*.py"), ROOT / "README.md", *ROOT.glob("docs/*.md")]
    chosen = [Path(name).resolve() for name in sys.argv[1:]] or everything
    record = simulated_buoy()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sys.exit(not all(list(pool.map(lambda path: passes(path, record), chosen))))
