"""Run each example, and each page's code blocks in order, in a folder of its own.

Python blocks run as one script a page. Shell blocks run line by line, except for lines that need
something from outside: they end in a comment that starts with "needs". A line whose comment starts
with "exits 1" must do so. Each folder starts with the simulated buoy.txt and roll.csv.
A notebook runs in a real kernel. It must be stored with no outputs, and may make no large one.
"""

import json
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
# In bytes. A 3-D view that held plotly.js would be ten times this.
MOST_OUTPUT = 500_000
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


def notebook_commands(path: Path) -> list[Command]:
    """The copy that has been run, with its outputs, is left in the folder as ran.ipynb."""
    execute = "from nbclient.cli import main; main()"
    options = ["--timeout=300", "--output=ran"]
    return [(["cp", str(path), "."], 0), ([sys.executable, "-c", execute, path.name, *options], 0)]


def largest_output(notebook: Path) -> int:
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    outputs = [cell["outputs"] for cell in cells if cell.get("outputs")]
    return max((len(json.dumps(each, indent=1)) for each in outputs), default=0)


def passes(path: Path, inputs: str) -> bool:
    listed = {".md": page_commands, ".ipynb": notebook_commands}.get(path.suffix)
    commands = listed(path) if listed else [([sys.executable, str(path)], 0)]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(inputs, folder, dirs_exist_ok=True)
        for command, status in commands:
            done = subprocess.run(command, cwd=folder, env=HEADLESS, capture_output=True, text=True)
            if done.returncode != status or "Traceback" in done.stderr:
                print(f"FAILED {path}: {command[-1][:100]}\n{done.stdout}{done.stderr}")
                return False
        if path.suffix == ".ipynb":
            stored, made = largest_output(path), largest_output(Path(folder, "ran.ipynb"))
            if stored or not 0 < made <= MOST_OUTPUT:
                print(f"FAILED {path}: largest output {stored:,} bytes stored, {made:,} when run")
                return False
    print(f"ok {path.relative_to(ROOT)} ({len(commands)} run)", flush=True)
    return True


if __name__ == "__main__":
    everything = [*ROOT.glob("examples/*.py"), *ROOT.glob("examples/*.ipynb")]
    everything += [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    chosen = [Path(name).resolve() for name in sys.argv[1:]] or everything
    with tempfile.TemporaryDirectory() as inputs, ThreadPoolExecutor(os.cpu_count()) as pool:
        for script in ("simulate_buoy.py", "simulate_rao.py"):
            subprocess.run([sys.executable, ROOT / "examples" / script], cwd=inputs, check=True)
        sys.exit(not all(list(pool.map(lambda path: passes(path, inputs), chosen))))
