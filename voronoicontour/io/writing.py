"""Writing files whole or not at all, and never over an input."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from voronoicontour.errors import ContourError

_INPUTS: ContextVar[frozenset[tuple[int, int]]] = ContextVar("inputs", default=frozenset())


@contextmanager
def protect_inputs(arguments: Iterable[object]) -> Iterator[None]:
    """Refuse, for a while, to write over any file that these arguments, or lists of them, name."""
    named = [
        item for each in arguments for item in (each if isinstance(each, list | tuple) else [each])
    ]
    token = _INPUTS.set(_INPUTS.get() | {key for key in map(_identity, named) if key})
    try:
        yield
    finally:
        _INPUTS.reset(token)


def _identity(name: object) -> tuple[int, int] | None:
    """Return what a file is known by under any of its names and links; None if it is no file."""
    try:
        status = os.stat(os.path.expanduser(name)) if isinstance(name, str | os.PathLike) else None
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status and stat.S_ISREG(status.st_mode) else None


def check_writable(path: Path) -> None:
    """Refuse a destination that cannot take a file, before any work is done for it."""
    if _identity(path) in _INPUTS.get():
        raise ContourError(f"{path} is an input, and would be overwritten. Choose another name.")
    if os.path.isdir(path):
        raise ContourError(f"Cannot write {str(path)!r}: it is a folder. Give a file name.")
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise ContourError(
                f"Cannot write {str(path)!r}: it is a device or a pipe. Name a file."
            )
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise _unwritable(path, error) from None
    for folder in (path.parent, Path(os.path.realpath(path)).parent):
        if not os.path.isdir(folder):
            raise ContourError(
                f"Cannot write {str(path)!r}: there is no folder {str(folder)!r}. Create it."
            )


def _unwritable(path: Path, error: OSError) -> ContourError:
    reason = error.strerror or error
    return ContourError(f"Cannot write {str(path)!r}: {reason}. Choose another place.")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all the files, or leave all as they were. One that is replaced keeps its permissions.

    Each is drafted under a temporary name, and each old one is kept until all are in place.
    """
    targets: dict[Path, Path] = {}
    for path, data in contents.items():
        check_writable(path)
        twin = targets.setdefault(Path(os.path.realpath(path)), path)
        if contents[twin] != data:
            raise ContourError(f"{twin} and {path} are one file. Give each output its own.")
    drafts = {target: _beside(target, "part") for target in targets}
    spares = {target: _beside(target, "old") for target in targets if target.exists()}
    placed: list[Path] = []
    try:
        for target, path in targets.items():
            _draft(drafts[target], contents[path], target)
            if target in spares:
                _keep(target, spares[target])
        for target in targets:
            path = targets[target]
            drafts[target].replace(target)
            placed.append(target)
    except BaseException as error:
        # An interrupt is undone too.
        stuck = _undo(placed, spares)
        if isinstance(error, OSError):
            raise ContourError(f"{_unwritable(path, error)}{stuck}") from None
        raise
    finally:
        for leftover in (*drafts.values(), *spares.values()):
            with suppress(OSError):
                leftover.unlink()


def _beside(target: Path, ending: str) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.{ending}")


def _draft(draft: Path, data: bytes, target: Path) -> None:
    """Write a draft that is at no moment open to more people than the file it replaces."""
    if target.exists():
        old = target.stat()
        draft.touch(mode=0o600, exist_ok=False)
        draft.write_bytes(data)
        # Only root may give a file away, and Windows and FAT have neither owners nor modes.
        for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(draft, *owner)
        with suppress(PermissionError):
            draft.chmod(stat.S_IMODE(old.st_mode))
    else:
        draft.write_bytes(data)


def _keep(target: Path, spare: Path) -> None:
    """Give the old file a second name, so that it never has none."""
    try:
        os.link(target, spare)
    except OSError:
        shutil.copy2(target, spare)


def _undo(placed: list[Path], spares: dict[Path, Path]) -> str:
    """Put the old files back, and say which could not be; their spares are then not deleted."""
    stuck = ""
    for target in placed:
        spare = spares.pop(target, None)
        try:
            if spare is None:
                target.unlink()
                continue
            try:
                spare.replace(target)
            except OSError:
                # Whatever stopped the one rename may stop this one too.
                shutil.copyfile(spare, target)
                spare.unlink()
        except OSError:
            stuck += f" {target} is new" + (f"; the old one is {spare}." if spare else ".")
    return stuck
