"""Getting bytes and text out of files."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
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
