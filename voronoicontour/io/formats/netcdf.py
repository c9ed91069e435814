"""Opening a NetCDF file, and refusing one that is cut short."""

import io
import math
import re
import tempfile
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

from voronoicontour.errors import ContourError, require
from voronoicontour.io.files import refuse_oversize
from voronoicontour.io.tables.columns import TruncatedError

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

# The NetCDF library is not thread-safe, and a cluster's workers may have several threads.
_LOCK = threading.RLock()
_ERRORS = (OSError, ValueError, RuntimeError, LookupError, TypeError, OverflowError, AttributeError)
# Bytes of each type of the classic formats, by its number.
_TYPE_SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


@contextmanager
def open_netcdf(source: Path | bytes, name: str) -> Iterator["xr.Dataset"]:
    """Yield the file as an xarray dataset; damage found while it is open is a ContourError too."""
    xarray = require("xarray", "formats", "Reading NetCDF")
    with _LOCK, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        netcdf = require("netCDF4", "formats", "Reading NetCDF")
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
            with netcdf.Dataset(source) as root:
                paths = list(_group_paths(root, name))
            with ExitStack() as stack:
                # Periods are in seconds, and must stay numbers.
                options = {"engine": "netcdf4", "decode_timedelta": False}
                groups = {
                    path: stack.enter_context(xarray.open_dataset(source, group=path, **options))
                    for path in paths
                }
                yield _flatten_groups(groups)
        except ContourError:
            raise
        except _ERRORS as error:
            message = f"{name} cannot be read as NetCDF ({error}). Download it again."
            raise TruncatedError(message) from None


def _group_paths(group: "netCDF4.Dataset", name: str) -> Iterator[str]:
    """Yield the root and each group with variables; refuse axes too long to be opened."""
    for key, variable in group.variables.items():
        timed = " since " in str(getattr(variable, "units", ""))
        if timed or key in variable.dimensions or re.match(r"(?i)(nav_|x)?(lat|lon)", key):
            # Opening reads an axis whole, and a few variables will run along it.
            size = math.prod(variable.shape)
            refuse_oversize(name, size * (4 if variable.ndim == 1 else 1), f"{size:,} of {key!r}")
    if group.variables or group.path == "/":
        yield group.path
    for inner in group.groups.values():
        yield from _group_paths(inner, name)


def _flatten_groups(groups: dict[str, "xr.Dataset"]) -> "xr.Dataset":
    """Return one dataset. Where a name recurs, a group's variables start with the group's name."""
    uses = Counter(key for group in groups.values() for key in group.data_vars)
    leaves = Counter(path.rpartition("/")[2] for path in groups)
    flat = groups["/"]
    # For each group, the new names of its own axes, which the groups within it share.
    axes: dict[str, dict[str, str]] = {}
    for path, group in list(groups.items())[1:]:
        leaf = path.rpartition("/")[2]
        prefix = leaf if leaves[leaf] == 1 else path.strip("/").replace("/", "_")
        above = [names for outer, names in axes.items() if path.startswith(f"{outer}/")]
        own = {old: new for names in above for old, new in names.items()}
        for key in {*group.coords, *group.dims} & {*flat.variables, *flat.dims}:
            if key in group.variables and key in flat.variables:
                differs = not group.variables[key].equals(flat.variables[key])
            else:
                differs = key not in own and group.sizes.get(key) != flat.sizes.get(key)
            own |= {key: f"{prefix}_{key}"} if differs else {}
        axes[path] = own
        names = {old: new for old, new in own.items() if old in {*group.coords, *group.dims}}
        if any(uses[key] > 1 for key in group.data_vars) or re.search(r"(?i)swell|wind_?sea", leaf):
            names |= {key: f"{prefix}_{key}" for key in group.data_vars}
        group = group.rename(names)
        for attrs in (variable.attrs for variable in group.variables.values()):
            if linked := str(attrs.get("ancillary_variables", "")).split():
                attrs["ancillary_variables"] = " ".join(names.get(key, key) for key in linked)
        flat = flat.assign_coords({key: group.variables[key] for key in group.coords})
        flat = flat.assign({key: group.variables[key] for key in group.data_vars})
    return flat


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
