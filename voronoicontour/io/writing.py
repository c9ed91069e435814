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
    """Within the block, refuse to overwrite a file that these arguments, or lists of them, name."""
    named = [
        item for each in arguments for item in (each if isinstance(each, list | tuple) else [each])
    ]
    token = _INPUTS.set(_INPUTS.get() | {key for key in map(_file_identity, named) if key})
    try:
        yield
    finally:
        _INPUTS.reset(token)


def _file_identity(name: object) -> tuple[int, int] | None:
    """Return a file's (device, inode), which all its names and links share; None for no file."""
    try:
        status = os.stat(os.path.expanduser(name)) if isinstance(name, str | os.PathLike) else None
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status and stat.S_ISREG(status.st_mode) else None


def check_writable(path: Path) -> None:
    """Refuse a destination that cannot take a file, before any work is done for it."""
    if _file_identity(path) in _INPUTS.get():
        raise ContourError(f"{path} is an input, and would be overwritten. Choose another name.")
    if os.path.isdir(path):
        raise _write_error(path, "it is a folder", "Give a file name")
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise _write_error(path, "it is a device or a pipe", "Name a file")
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise _write_error(path, error.strerror or error) from None
    for folder in (path.parent, Path(os.path.realpath(path)).parent):
        if not os.path.isdir(folder):
            raise _write_error(path, f"there is no folder {str(folder)!r}", "Create it")


def _write_error(path: Path, reason: object, remedy: str = "Choose another place") -> ContourError:
    return ContourError(f"Cannot write {str(path)!r}: {reason}. {remedy}.")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all the files, or leave all as they were. One that is replaced keeps its permissions.

    Each is drafted under a temporary name, and each old one is kept until all are in place.

    A symbolic link stays a link, to the new contents.
    """
    targets: dict[Path, Path] = {}
    for path, data in contents.items():
        check_writable(path)
        twin = targets.setdefault(Path(os.path.realpath(path)), path)
        if contents[twin] != data:
            raise ContourError(f"{twin} and {path} are one file. Give each output its own.")
    drafts = {target: _temporary_path(target, "part") for target in targets}
    backups = {target: _temporary_path(target, "old") for target in targets if target.exists()}
    replaced: list[Path] = []
    try:
        for target, path in targets.items():
            _write_draft(drafts[target], contents[path], target)
            if target in backups:
                _back_up(target, backups[target])
        for target in targets:
            path = targets[target]
            drafts[target].replace(target)
            replaced.append(target)
    except BaseException as error:
        # An interrupt is undone too.
        stuck = _roll_back(replaced, backups)
        if isinstance(error, OSError):
            raise ContourError(f"{_write_error(path, error.strerror or error)}{stuck}") from None
        raise
    finally:
        for leftover in (*drafts.values(), *backups.values()):
            with suppress(OSError):
                leftover.unlink()


def _temporary_path(target: Path, ending: str) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.{ending}")


def _write_draft(draft: Path, data: bytes, target: Path) -> None:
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


def _back_up(target: Path, backup: Path) -> None:
    """Back up the old file under a second name, so that its own name is never missing."""
    try:
        os.link(target, backup)
    except OSError:
        shutil.copy2(target, backup)


def _roll_back(replaced: list[Path], backups: dict[Path, Path]) -> str:
    """Restore the old files. Return a sentence on each that could not be; its backup is kept."""
    stuck = ""
    for target in replaced:
        backup = backups.pop(target, None)
        try:
            if backup is None:
                target.unlink()
                continue
            try:
                backup.replace(target)
            except OSError:
                # Whatever stopped the one rename may stop this one too.
                shutil.copyfile(backup, target)
                backup.unlink()
        except OSError:
            stuck += f" {target} is new" + (f"; the old one is {backup}." if backup else ".")
    return stuck
