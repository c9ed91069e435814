"""A line on the terminal that shows that slow work is alive, and how far it has come."""

import sys
import threading
import time

# Quick commands stay silent.
_PATIENCE = 1.2
_BAR = 20


class Status:
    """Draws on standard error from its own thread, until the command has something to print."""

    def __init__(self) -> None:
        self.text = "Working"
        self._stopped = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        if sys.stderr.isatty() and self._thread is None:
            self._thread = threading.Thread(target=self._draw, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Clear the line for good."""
        if self._thread is not None:
            self._stopped.set()
            self._thread.join()

    def count(self, what: str, done: int, total: int) -> None:
        """Show a bar on a terminal, or else log a line for each tenth."""
        if self._thread is not None:
            bar = f"[{'#' * (_BAR * done // total):-<{_BAR}}]"
            self.text = "Working" if done == total else f"{what} {bar} {done}/{total}"
        elif 10 * done // total > 10 * (done - 1) // total:
            print(f"{what}: {done}/{total}", file=sys.stderr, flush=True)

    def _draw(self) -> None:
        begun, width, turn = time.monotonic(), 0, 0
        while not self._stopped.wait(0.15 if turn else _PATIENCE):
            line = f"{'.oOo'[turn % 4]} {self.text}, {time.monotonic() - begun:.0f} s"
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            width, turn = len(line), turn + 1
        if turn:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


STATUS = Status()
