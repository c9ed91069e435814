"""Getting bytes and text out of files, and writing files whole or not at all."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import secrets
import shutil
import stat
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from voronoicontour.errors import ContourError

MAX_BYTES = 500_000_000
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: Any) -> Path:
    """Return a user's path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ContourError(f"Expected the path of a file; got {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def read_bytes(path: Path, count: int | None = None) -> bytes:
    """Return a file's bytes, or only its first `count`."""
    try:
        with path.open("rb") as stream:
            return stream.read(count) if count else _limited(stream, path.name)
    except OSError as error:
        raise ContourError(
            f"Cannot read {str(path)!r}: {error.strerror}. Check the path."
        ) from None


def _limited(stream: IO[bytes], name: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_BYTES:
            raise ContourError(
                f"{name} holds more than the limit of {MAX_BYTES // 10**6} MB. Keep only the "
                "columns you need, or split it into a file a year."
            )
    return b"".join(chunks)


def is_workbook(data: bytes) -> bool:
    """Tell an Excel workbook from any other zip archive."""
    return (
        data.startswith(b"PK")
        and b"xl/workbook." in data
        and b"[Content_Types].xml" in data[:4096] + data[-65536:]
    )


def unpack(name: str, data: bytes, depth: int = 0) -> list[tuple[str, bytes]]:
    """Return the files inside an archive or a compressed file, or else the file itself."""
    opener = next((f for magic, f in _COMPRESSED.items() if data.startswith(magic)), None)
    zipped = data.startswith(b"PK\x03\x04") and not is_workbook(data)
    if not (opener or zipped) or depth > 2:
        return [(name, data)]
    try:
        if opener:
            return unpack(name, _limited(opener(io.BytesIO(data)), name), depth + 1)
        found: list[tuple[str, bytes]] = []
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in sorted(archive.namelist()):
                if not member.endswith("/") and not re.search(r"(^|/)(\.\w|\._|__MACOSX)", member):
                    content = _limited(archive.open(member), name)
                    found += unpack(f"{name}/{member}", content, depth + 1)
                if sum(len(content) for _, content in found) > MAX_BYTES:
                    raise ContourError(f"{name} unpacks to over {MAX_BYTES // 10**6} MB. Split it.")
    except ContourError:
        raise
    except _DAMAGE as error:
        raise ContourError(
            f"{name} cannot be unpacked ({error}). Download or pack it again."
        ) from None
    if not found:
        raise ContourError(f"{name} holds no files. Check the download.")
    return found


def decode(data: bytes, name: str) -> str:
    """Return text with plain newlines, whatever its encoding."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    head = data[:4000]
    if not encodings and head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    try:
        text = data.decode(encodings[0] if encodings else "utf-8")
    except UnicodeDecodeError:
        text = _legacy(data)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    # Fixed-width exports pad with NUL; binary files have other control bytes besides.
    text = text.replace("\0", "")
    if re.search(r"[\0-\x08\x0e-\x19]", text[:20_000]):
        remedy = (
            "Save it as .xlsx or .csv." if data.startswith(b"\xd0\xcf") else "Export it as CSV."
        )
        raise ContourError(f"{name} is neither text nor a format that can be read. {remedy}")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _legacy(data: bytes) -> str:
    """Decode a code page. Numbers are ASCII in all of them, so a wrong guess harms only names."""
    unusual = b"\n".join(re.findall(rb"[^\r\n]*[\x80-\xff][^\r\n]*", data[:20_000])[:200])
    # A stray ° or ø is Western European; only whole words of high bytes give a detector a chance.
    if re.search(rb"[\x80-\xff]{3}", unusual):
        from charset_normalizer import from_bytes

        if (guess := from_bytes(unusual).best()) and not guess.encoding.startswith("utf"):
            return data.decode(guess.encoding, errors="replace")
    return data.decode("cp1252", errors="replace")


def check_writable(path: Path) -> None:
    """Refuse a destination that cannot take a file, before any work is done for it."""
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
