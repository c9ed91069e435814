"""Reading a file's bytes, unpacking archives, and decoding text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from voronoicontour.errors import ContourError

MAX_BYTES = 500_000_000
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: object) -> Path:
    """Return a user's path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ContourError(f"Expected the path of a file; got {type(path).__name__}.")
    return Path(os.path.expanduser(path))


@contextmanager
def open_binary(path: Path) -> Iterator[IO[bytes]]:
    """Open a file for reading; failure to open or read it is a ContourError."""
    try:
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        message = f"Cannot read {str(path)!r}: {error.strerror}. Check the path."
        raise ContourError(message) from None


def read_bytes(path: Path, count: int | None = None) -> bytes:
    """Return a file's bytes, or only its first `count`."""
    with open_binary(path) as stream:
        return stream.read(count) if count else _read_within_limit(stream, path.name)


def _read_within_limit(stream: IO[bytes] | io.BufferedIOBase, name: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_BYTES:
            raise ContourError(
                f"{name} holds more than the limit of {MAX_BYTES // 10**6} MB. Keep only the "
                "columns you need, or split it into one file for each year."
            )
    return b"".join(chunks)


def refuse_oversize(name: str, numbers: int, what: str) -> None:
    """Refuse, before they are read, more numbers than the limit holds at eight bytes each."""
    if 8 * numbers > MAX_BYTES:
        raise ContourError(
            f"{name} declares {what}, which would unpack to {8 * numbers / 1e6:,.0f} MB: more than "
            f"the limit of {MAX_BYTES // 10**6} MB. Keep only the place, years and variables that "
            "you need."
        )


def is_workbook(data: bytes) -> bool:
    """Tell an Excel workbook, of either format, from any other zip archive."""
    return data.startswith(OLD_OFFICE) or (
        data.startswith(b"PK")
        and b"xl/workbook." in data
        and b"[Content_Types].xml" in data[:4096] + data[-65536:]
    )


def unpack(name: str, data: bytes, depth: int = 0) -> list[tuple[str, bytes]]:
    """Return the files inside an archive or a compressed file, or else the file itself."""
    opener = next((f for magic, f in _DECOMPRESSORS.items() if data.startswith(magic)), None)
    zipped = data.startswith(b"PK\x03\x04") and not is_workbook(data)
    if not (opener or zipped) or depth > 2:
        return [(name, data)]
    try:
        if opener:
            return unpack(name, _read_within_limit(opener(io.BytesIO(data)), name), depth + 1)
        found: list[tuple[str, bytes]] = []
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in sorted(archive.namelist()):
                if not member.endswith("/") and not re.search(r"(^|/)(\.\w|\._|__MACOSX)", member):
                    content = _read_within_limit(archive.open(member), name)
                    found += unpack(f"{name}/{member}", content, depth + 1)
                if sum(len(content) for _, content in found) > MAX_BYTES:
                    raise ContourError(f"{name} unpacks to over {MAX_BYTES // 10**6} MB. Split it.")
    except ContourError:
        raise
    except (*_READ_ERRORS, RuntimeError, ValueError) as error:
        message = f"{name} cannot be unpacked ({error}). Download or pack it again."
        raise ContourError(message) from None
    if not found:
        raise ContourError(f"{name} holds no files. Check the download.")
    return found


def decode(data: bytes, name: str) -> str:
    """Return text with plain newlines, whatever its encoding."""
    encodings = [encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    head = data[:4000]
    if not encodings and head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    try:
        text = data.decode(encodings[0] if encodings else "utf-8")
    except UnicodeDecodeError:
        text = _decode_code_page(data)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    # Fixed-width exports pad with NUL; binary files have other control bytes besides.
    text = text.replace("\0", "")
    if re.search(r"[\0-\x08\x0e-\x19]", text[:20_000]):
        raise ContourError(
            f"{name} is neither text nor a format that can be read. Export it as CSV."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_code_page(data: bytes) -> str:
    """Decode a code page. Numbers are ASCII in all of them, so a wrong guess harms only names."""
    unusual = b"\n".join(re.findall(rb"[^\r\n]*[\x80-\xff][^\r\n]*", data[:20_000])[:200])
    # A stray ° or ø is Western European; only whole words of high bytes give a detector a chance.
    if re.search(rb"[\x80-\xff]{3}", unusual):
        from charset_normalizer import from_bytes

        if (guess := from_bytes(unusual).best()) and not guess.encoding.startswith("utf"):
            return data.decode(guess.encoding, errors="replace")
    return data.decode("cp1252", errors="replace")
