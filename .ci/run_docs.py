"""Run each example, and each page's code blocks in order, in a folder of its own.

Python blocks run as one script a page. Shell blocks run line by line, except for lines that need
something from outside: they end in a comment that starts with "needs". A line whose comment starts
with "exits 1" must do so. Each folder starts with the simulated buoy.txt and roll.csv.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HEADLESS = {key: value for key, value in os.environ.items() if not key.endswith("DISPLAY")}
# A command, and the status it must exit with.
Command = tuple[list[str], int]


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


def passes(path: Path, inputs: str) -> bool:
    commands = page_commands(path) if path.suffix == ".md" else [([sys.executable, str(path)], 0)]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(inputs, folder, dirs_exist_ok=True)
        for command, status in commands:
            done = subprocess.run(command, cwd=folder, env=HEADLESS, capture_output=True, text=True)
            if done.returncode != status or "Traceback" in done.stderr:
                print(f"FAILED {path}: {command[-1][:100]}\n{done.stdout}{done.stderr}")
                return False
    print(f"ok {path.relative_to(ROOT)} ({len(commands)} run)", flush=True)
    return True


if __name__ == "__main__":
    everything = [*ROOT.glob("examples/*.py"), ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    chosen = [Path(name).resolve() for name in sys.argv[1:]] or everything
    with tempfile.TemporaryDirectory() as inputs, ThreadPoolExecutor(os.cpu_count()) as pool:
        for script in ("simulate_buoy.py", "simulate_rao.py"):
            subprocess.run([sys.executable, ROOT / "examples" / script], cwd=inputs, check=True)
        sys.exit(not all(list(pool.map(lambda path: passes(path, inputs), chosen))))
