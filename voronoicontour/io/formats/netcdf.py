"""Opening a NetCDF file, and refusing one that is cut short."""

import io
import math
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

from voronoicontour.errors import ContourError, require
from voronoicontour.io.tables.columns import TruncatedError

if TYPE_CHECKING:
    import xarray as xr

# The NetCDF library is not thread-safe, and a cluster's workers may have several threads.
_LOCK = threading.RLock()
_ERRORS = (OSError, ValueError, RuntimeError, LookupError, TypeError, OverflowError, AttributeError)
# Bytes of each type of the classic formats, by its number.
_TYPE_SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


def is_netcdf(data: bytes) -> bool:
    return data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


@contextmanager
def open_netcdf(source: Path | bytes, name: str) -> Iterator["xr.Dataset"]:
    """Yield the file as an xarray dataset; damage found while it is open is a ContourError too."""
    xarray = require("xarray", "formats", "Reading NetCDF")
    with _LOCK, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        require("netCDF4", "formats", "Reading NetCDF")
        if isinstance(source, bytes):
            (Path(folder) / "unpacked.nc").write_bytes(source)
            source = Path(folder) / "unpacked.nc"
        try:
            with source.open("rb") as stream:
                declared, size = _declared_size(stream), stream.seek(0, io.SEEK_END)
            if size < declared:
                raise TruncatedError(
                    f"{name} is cut short: it has {size:,} bytes, and its header promises "
                    f"{declared:,}. Download it again."
                )
            # Periods are in seconds, and must stay numbers.
            with xarray.open_dataset(source, engine="netcdf4", decode_timedelta=False) as dataset:
                yield dataset
        except ContourError:
            raise
        except _ERRORS as error:
            message = f"{name} cannot be read as NetCDF ({error}). Download it again."
            raise TruncatedError(message) from None


def _declared_size(stream: IO[bytes]) -> int:
    """Return where a classic file's data end. The library reads zeros past the end, in silence.

    HDF5, which NetCDF-4 is, checks its own length.
    """
    magic = stream.read(4)
    if not magic.startswith(b"CDF"):
        return 0
    word = 8 if magic[3] == 5 else 4

    def number(size: int = word) -> int:
        if len(data := stream.read(size)) < size:
            raise ValueError("its header is cut short")
        return int.from_bytes(data)

    def skip(size: int) -> None:
        stream.seek(size + -size % 4, io.SEEK_CUR)

    def entries() -> Iterator[None]:
        """Step to each entry of a list, past its name."""
        number(4)
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in entries():
            skip(_TYPE_SIZES[number(4)] * number())

    records = number()
    lengths = [number() for _ in entries()]
    skip_attributes()
    fixed, repeated = [0], []
    for _ in entries():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_SIZES[number(4)] * math.prod(filter(None, shape))
        number()
        start = number(4 if magic[3] == 1 else 8)
        # The record dimension has length 0, and its variables take turns, a record at a time.
        repeated.append((start, size)) if shape[:1] == [0] else fixed.append(start + size)
    # A file that is still being written gives all ones for its number of records.
    if records in (0, 256**word - 1):
        return max(fixed)
    stride = sum(size + (-size % 4) * (len(repeated) > 1) for _, size in repeated)
    return max(fixed + [start + (records - 1) * stride + size for start, size in repeated])
