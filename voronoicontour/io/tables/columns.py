"""`Sheet` and `Column`: the form into which every data format is read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.errors import ContourError
from voronoicontour.naming import PERIODS, is_unit, partition_of, recognise, unit_suits, wind_height
from voronoicontour.records.audit.places import RowLocations
from voronoicontour.records.sampling import Times

# In a declared name, these say that a variable is not what its short name suggests.
_OTHER = re.compile(
    r"(east|north)ward|\b[uvxy][ -]wind|component|swell|wind.?(wave|sea)|maximum.wave|gust"
    r"|wave.maximum|precipitation|temperature|flag|partition|infra.?gravity",
    re.I,
)
# These say where bearings are counted from, and nothing of which way a wave or a wind goes.
_REFERENCE = re.compile(
    r"(relative|respect|referenced?|referred|according|corrected|due|up) to\b"
    r"|(from )?\d+\W*(deg\w* )?to \d+"
    r"|(?<!coming )(?<!going )\b(from|to) (the )?((true|geographic(al)?|magnetic|grid|due) )?"
    r"n(orth)?\b( (to|towards?) (the )?east)?"
)


def _direction_sense(text: str) -> str | None:
    """Return "from" or "to" if the text says which way a direction points."""
    words = _REFERENCE.sub(" ", text.lower().replace("_", " "))
    if words == "direction of sea water velocity":
        return "to"
    found = re.search(r"(?<![a-z])(from|to|towards?)(?![a-z])", words)
    return found and ("from" if found[1] == "from" else "to")


class MissingVariableError(ContourError):
    """A table lacks a variable, which the other files of a record may have."""


class TruncatedError(ContourError):
    """A file is cut short: an error even where other unreadable tables are skipped."""


@dataclass(eq=False)
class Column:
    """One variable of a file, read only if it is wanted.

    `load` gives NaN where there is no number. `rejected` gives the rows that any quality flag
    marks as bad. `standard` and `long` are the CF names. `widths` gives the width of each row's
    class, where the cells are classes. `component` marks a vector's east or north part.
    `depth` is in metres, where a file has the variable at several.
    """

    header: str
    name: str
    unit: str
    load: Callable[[], Floats]
    rejected: Callable[[], Bools] | None = None
    standard: str = ""
    long: str = ""
    height: float | None = None
    sense: str | None = None
    widths: Callable[[], Floats | None] | None = None
    component: bool = False
    # The columns that it is computed from.
    parts: tuple["Column", ...] = ()
    depth: float | None = None

    def __post_init__(self) -> None:
        stated = re.search(r"(?<![\d.])(\d{1,3}(?:\.\d+)?) ?(m|met(re|er)s?)\b(?! ?s|/)", self.long)
        if self.height is None:
            self.height = float(stated[1]) if stated else wind_height(self.name)
        senses = map(_direction_sense, (self.standard, self.header, self.long))
        self.sense = self.sense or next(filter(None, senses), None)

    @cached_property
    def values(self) -> Floats:
        return self.load()

    @cached_property
    def partition(self) -> tuple[str, str] | None:
        """The variable and the part of the sea, if the column is of a wind sea or a swell alone."""
        if recognise(self.standard):
            return None
        # In a sentence, a bare 'sea' is the whole of it.
        long = re.sub(r"(?i)(?<!wind.)\bsea\b", "", self.long)
        return next(filter(None, map(partition_of, (self.name, self.standard, long))), None)

    @cached_property
    def declared_role(self) -> tuple[str, int] | None:
        """The variable that the names and unit indicate, and a rank; the lowest is the surest."""
        own, declared = recognise(self.name), recognise(self.standard)
        other = _OTHER.search(f"{self.standard} {self.long}") and not recognise(self.long)
        other = other and not declared and "combined" not in self.long.lower()
        if self.component or self.partition or other:
            return None
        # The standard name of a mean period leaves it to the others to say which.
        if declared and declared[0] != "Tm" and not (own and own[0] == declared[0]):
            found = own if own and declared[0] == "U10" and wind_height(self.name) else None
            found = found or (declared[0], declared[1] + 3)
        else:
            long = recognise(self.long)
            aliases = [(each[0], each[1] + 3) for each in (long, declared) if each]
            found = own or next(iter(aliases), None) or recognise(self.name, loose=True)
        if found is None or not unit_suits(found[0], self.unit):
            return None
        # Up to 10 m is a buoy's anemometer, which stands in for U10.
        if found[0] == "U10" and self.height and self.height > 10:
            return f"U{self.height:g}", found[1]
        if found[0] in ("U10", "WindDir") and self.height:
            return found[0], min(found[1], 1) if self.height == 10 else max(found[1], 2)
        return found

    @property
    def role(self) -> str | None:
        """The variable of `declared_role`."""
        return self.declared_role[0] if self.declared_role else None

    @cached_property
    def verified_role(self) -> tuple[str, int] | None:
        """`declared_role`, unless the values contradict it: ERA5's tp is rain, TZ may be a zone."""
        role = self.role
        if role != "Current" and (role not in PERIODS or is_unit(self.unit)):
            return self.declared_role
        seen = self.values[:: 1 + len(self.values) // 200_000]
        seen = seen[np.abs(seen) < 60]
        # A signed current is a component, and a Te or Tm below zero or in degrees a temperature.
        signed = (seen < 0).mean() > 0.05 and len(np.unique(seen[seen < 0])) > 3 if len(seen) else 0
        if role not in ("Tz", "Tp") and (signed or re.match(r"°|deg|[CFK]$", self.unit)):
            return None
        if role == "Current":
            return self.declared_role
        zone = len(seen) > 50 and np.ptp(seen) <= 1 and (seen == seen.round()).all() and seen.any()
        tiny = seen.any() and np.median(seen[seen != 0]) < 0.2
        return None if zone or tiny else self.declared_role


def rejected_rows(*columns: Column) -> Bools:
    """Return the rows that a flag of any of the columns marks as bad."""
    flags = [each.rejected() for each in columns if each.rejected]
    return np.any([np.zeros(len(columns[0].values), dtype=bool), *flags], axis=0)


@dataclass(eq=False)
class Sheet:
    """Columns of equal length, their times and places, and what was assumed in reading them.

    `prepare` is told of the columns that are likely to be wanted, so that one pass reads them all.
    """

    source: str
    columns: list[Column]
    times: Callable[[], Times | None]
    notes: list[str] = field(default_factory=list)
    locations: Callable[[], RowLocations] = RowLocations
    dropped: Callable[[], dict[str, int]] = dict
    prepare: Callable[[Sequence[Column]], None] = lambda columns: None
    # Whether its rows may be of several places.
    has_places: bool = False
    # Whether a column that contradicts its name is kept as an unknown variable, and not refused.
    keeps_unknown: bool = False


Reader = Callable[[], Sheet]
