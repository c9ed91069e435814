"""Recognising wave, wind and current variables, and their units, from column names."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

from voronoicontour.errors import ContourError
from voronoicontour.vocabulary import (
    AGENCIES,
    QUALIFIERS,
    SWELL,
    UNITS,
    VARIABLES,
    WIND_AT,
    WIND_SEA,
)

# In order of preference. Tm is a mean period that does not say which.
PERIODS = ("Tz", "Tp", "Te", "Tm01", "Tm")
DIRECTIONS = ("WaveDir", "WindDir", "CurrentDir")
POSITIVE = ("Hs", *PERIODS, "U10", "Current")
# The size of a length or a speed in metres and seconds.
METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "": 1.0}
METRES_PER_SECOND = {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001, "ft/s": 0.3048, "": 1.0}
METRES_PER_SECOND |= {"kn": 0.5144, "km/h": 1 / 3.6, "mph": 0.447}
# The rank of a name that is known only once a prefix or suffix is left off.
LOOSE = 10
# In brackets, these make a column something else than the total sea's own height or period.
_QUALIFIER = re.compile(
    r"swell|\b(sea|ww|sw\d?|part(ition)? ?\d)\b|wind ?(sea|wave)|max|min\b|dir|std|error|flag|\bqc"
    r"|\big\b|infra",
    re.I,
)
_PARTITION = re.compile(rf"(?<![a-z\d])(?:(?P<wind>{WIND_SEA})|{SWELL})(?![a-z\d])", re.I)
_RANKS = {"primary": 1, "first": 1, "secondary": 2, "second": 2, "tertiary": 3, "third": 3}
# A model's output point, as in 'P1: Sign. Wave Height'.
_POINT = re.compile(r"^(p|t|point|station) ?\d+ ?(\([^()]*\))?: *", re.I)
# A unit after a separator, as in 'Hs_m' or 'Hs in m', or run on, as in 'HsMetres'.
_UNIT_SUFFIXES = (
    r"[_ ,/]+(?:in[_ ])?"
    r"((?i:(?:[ckm]?m|ft|mi|miles)[_/ ](?:per[_ ])?(?:s|sec|h|hr|hour))|[^_ ,/]+)",
    r"(?<=[a-z0-9])([A-Z][a-z]*|cm|ft|[Kk]m[Pp]?[Hh])",
)
# Without its separator, hs_ig would be SWAN's Hsig.
_INFRAGRAVITY = re.compile(r"(?i:(?<![a-z])ig(?![a-z]))|(?<=[a-z])I[Gg](?![a-z])")
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l"})


def default_names(count: int) -> tuple[str, ...]:
    """Return the names given to columns that have none."""
    return tuple(f"x{i + 1}" for i in range(count))


def checked_labels(
    names: Sequence[str], units: Sequence[str] | None, count: int | None = None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return a user's names and units as tuples; either may also be one text with commas."""

    def listed(given: object) -> tuple[Any, ...]:
        if isinstance(given, str):
            return tuple(each.strip() for each in given.split(","))
        return tuple(given) if isinstance(given, Iterable) else (given,)

    found = listed(names)
    if not all(isinstance(name, str) and name for name in found) or len(set(found)) < len(found):
        raise ContourError(f"Each variable needs a name of its own; got {list(found)}.")
    if count not in (None, len(found)):
        raise ContourError(f"There are {count} variables, so give {count} names; got {found}.")
    stated = ("",) * len(found) if units is None else listed(units)
    if len(stated) != len(found) or not all(isinstance(unit, str) for unit in stated):
        raise ContourError(f"Give a unit, as text, for each of {list(found)}; got {units}.")
    return tuple(map(str, found)), tuple(map(str, stated))


@lru_cache(maxsize=4096)
def normalise_name(name: str) -> str:
    """Return a name in lower case with only its letters and digits."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _strip_name(name: str) -> str:
    """Normalise a name and drop its accents; Tm-1 must not become Tm1, which is another period."""
    name = re.sub(r"(?<=m)[_{]*[-−]1(,?0)?", "10", name.casefold())
    return normalise_name(unicodedata.normalize("NFKD", name.translate(_LETTERS)))


@lru_cache(maxsize=4096)
def standard_unit(unit: str) -> str:
    """Return the usual spelling of a unit, or the text itself if it is not one we know."""
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().replace("−", "-")
    plain = re.sub(r"\\(mathrm|text|rm|cdot|[,;! ])|[\s*^${}~·]", "", plain).replace("\\circ", "°")
    return next((key for key, form in UNITS.items() if re.fullmatch(form, plain)), unit.strip())


def is_unit(text: str) -> bool:
    """Whether the text is a unit of length, time, speed or angle."""
    return standard_unit(text) in UNITS and text != "MM"


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """Split 'Hs (m)', 'Hs [m]', 'Hs_m' or 'Hs in m' into the name and the unit."""
    header = header.strip()
    if found := re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", header):
        # 'Wave height (Hs)', 'Hs (swell)', 'Wind (100 m)' and 'f(x)' have no unit in brackets.
        apart = header[len(found[1])] != "(" or recognise(found[1]) or found[2].startswith("deg")
        qualifies = recognise(found[2]) or wind_height(header) or _QUALIFIER.search(found[2])
        if is_unit(found[2]) or (apart and not qualifies):
            return found[1], standard_unit(found[2])
    elif recognise(header) is None:
        for tail in _UNIT_SUFFIXES:
            if found := re.fullmatch(rf"(.*?){tail}", header):
                unit = standard_unit(re.sub("[_ ]", "/", found[2]))
                known = recognise(found[1], loose=True)
                if known and known[0] in ("U10", "Current") and found[2].lower() == "ms":
                    unit = "m/s"
                if known and unit in UNITS and unit_suits(known[0], unit):
                    return found[1], unit
    return header, ""


def unit_suits(variable: str, unit: str) -> bool:
    """Whether a unit can be this variable's; one that we do not know may be."""
    if unit not in UNITS:
        return True
    if variable in PERIODS or variable in DIRECTIONS:
        return unit in (("s",) if variable in PERIODS else ("deg", "rad"))
    return unit in (METRES if variable == "Hs" else METRES_PER_SECOND)


def _parse_wind_name(name: str) -> tuple[str, float] | None:
    """Return "U10" (a speed) or "WindDir" for a name such as ws100, and the height in metres."""
    found = re.fullmatch(r"(\D*)([1-9]\d{0,2}(?:\.\d+)?)(\D*)", name)
    if found is None:
        return None
    before, after = _strip_name(found[1]), _strip_name(found[3])
    metres = re.match(r"m(et(re|er)s?)?", after)
    words = before.removesuffix("at") + re.sub(r"^m(et(re|er)s?)?(a[sg]l)?", "", after)
    # With no unit, a small number is an index: u1 and ws2 are not at 1 m and 2 m.
    if not metres and float(found[2]) < 10:
        return None
    kind = next((key for key, form in WIND_AT.items() if re.fullmatch(form, words)), None)
    return None if kind is None else (kind, float(found[2]))


def wind_height(name: str) -> float | None:
    """Return the height in metres that the name of a wind's speed or direction gives."""
    found = _parse_wind_name(name)
    return found and found[1]


def is_wind(name: str) -> bool:
    """Whether a standard name is a wind speed's: U10, U100 or Uhub."""
    return bool(re.fullmatch(r"U([1-9]\d+(\.\d+)?|hub)", name))


def is_positive(name: str) -> bool:
    """Whether a standard name is of a variable that cannot be negative, winds at any height too."""
    return name in POSITIVE or is_wind(name)


def upper_limit(variable: str | None, unit: str) -> float:
    """Return a value that no sea state has reached by a wide margin."""
    if variable == "Hs":
        return 35 / METRES.get(unit, 1.0)
    if is_wind(variable or ""):
        return 95 / METRES_PER_SECOND.get(unit, 1.0)
    if variable == "Current" and unit:
        # The fastest tidal races reach about 10 m/s.
        return 15 / METRES_PER_SECOND.get(unit, 1.0)
    if variable in DIRECTIONS:
        # A packed file may round 360 up a little.
        return 360.1
    return 60.0 if variable in PERIODS else math.inf


@cache
def agency_names(key: str) -> dict[str, str]:
    """Return one kind of entry of every agency in names.toml, by stripped name."""
    tables = (agency.get(key, {}) for agency in AGENCIES.values())
    return {_strip_name(name): meaning for table in tables for name, meaning in table.items()}


def _match_whole_name(name: str) -> tuple[str, int] | None:
    if _INFRAGRAVITY.search(name):
        return None
    # NDBC's SwH is the height of the swell, and ERA5's swh that of the whole sea.
    plain = "" if name == "SwH" else _strip_name(name)
    for rank, key in enumerate(("names", "second")):
        if plain in agency_names(key):
            return agency_names(key)[plain], rank
    for variable, patterns in VARIABLES.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, plain):
                return variable, rank
    if (wind := _parse_wind_name(name)) is None:
        return None
    kind, height = wind
    # A buoy's anemometer, below 10 m, has always stood in for U10.
    if kind == "U10" and height > 10:
        return f"U{height:g}", 0
    return kind, 0 if height == 10 else 1


@lru_cache(maxsize=4096)
def recognise(name: str, *, loose: bool = False) -> tuple[str, int] | None:
    """Return the variable that a name means, and its rank among that variable's names.

    With `loose`, a name may have an index, a prefix or a suffix, as Hs_1 and buoyHm0 do.
    """
    if len(name) > 200:
        return None
    name = _POINT.sub("", name)
    halves = re.fullmatch(r"(.*)[(\[]([\w,-]+)[)\]]", name.strip())
    parts = halves.groups()[::-1] if halves and not _QUALIFIER.search(name) else ()
    found = [each for each in map(_match_whole_name, (name, *parts)) if each]
    if found:
        return next((each for each in found if each[0] != "Tm"), found[0])
    return _match_part_of_name(name) if loose and not partition_of(name) else None


def _match_part_of_name(name: str) -> tuple[str, int] | None:
    words = [w for w in re.split(r"[\W_]+|(?<=[a-z0-9])(?=[A-Z])", name) if w][:12]
    vague = None
    for size in range(len(words) - 1, 0, -1):
        for start in range(len(words) - size + 1):
            core, rest = words[start : start + size], words[:start] + words[start + size :]
            found = _match_whole_name(" ".join(core))
            # 'Wave Hs' is a height, but 'wind wave' is no wind.
            if found and found[0] in ("Hs", *PERIODS):
                rest = [word for word in rest if word.lower() not in ("wave", "waves", "period")]
            if found and not any(re.fullmatch(QUALIFIERS, _strip_name(word)) for word in rest):
                height = re.search(r"(?<![\d.])[1-9]\d{1,2}(?= ?m\b)", " ".join(rest))
                if found[0] == "U10" and height:
                    return f"U{height[0]}", LOOSE
                if found[0] != "Tm":
                    return found[0], LOOSE + found[1]
                # A shorter part, as in 'mean period Tm02', may yet say which it is.
                vague = vague or found
    indexed = re.fullmatch(
        r"(.*[^\W\d])\d|((?i:hs|hm0|tp|tz|tm02))(?i:obs|mean|avg|buoy|m|s|sec)", name
    )
    found = _match_whole_name(indexed[1] or indexed[2]) if indexed and not vague else vague
    return found and (found[0], LOOSE + found[1])


@lru_cache(maxsize=4096)
def partition_of(name: str) -> tuple[str, str] | None:
    """Return the variable and the part of the sea, as ("Hs", "swell1"), of a partition's name."""
    if listed := "Hs swell" if name == "SwH" else agency_names("partitions").get(_strip_name(name)):
        variable, part = listed.split()
        return variable, part
    words = re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z])", " ", name[:200])
    if recognise(name) or not (found := _PARTITION.search(words)):
        return None
    before, after = re.sub(r"(?i)\bof\W*$", "", words[: found.start()]), words[found.end() :]
    for rest in (f"{before} {after}", f"{before} wave {after}"):
        known = recognise(re.sub(r"[(\[]\s*[)\]]", "", rest).strip(" _,"))
        if known and known[0] in ("Hs", *PERIODS, "WaveDir"):
            number = found["number"] or _RANKS.get((found["rank"] or "").lower(), "")
            return known[0], "windsea" if found["wind"] else f"swell{number}"
    return None


def standard_name(name: str) -> str:
    """Return Hs, Tz, U10 and so on for a name that means one of them, else the name itself."""
    found = recognise(name)
    return found[0] if found else name


def likely_name(header: str) -> str:
    """Return the standard name of a header that may have a unit, a prefix or a suffix."""
    found = recognise(split_unit(header)[0], loose=True)
    return found[0] if found else header


def assumed_unit(name: str, unit: str) -> str:
    """Return the unit; a known variable with none is taken to be in metres, seconds or degrees."""
    name = standard_name(name)
    usual = {"Hs": "m", "Current": "m/s"} | dict.fromkeys(PERIODS, "s")
    usual |= dict.fromkeys(DIRECTIONS, "deg")
    return standard_unit(unit) or ("m/s" if is_wind(name) else usual.get(name, ""))


def _comparison_key(name: str) -> str:
    return unicodedata.normalize("NFKC", standard_name(name)).casefold()


def by_name(table: Any, names: Sequence[str]) -> Any:
    """Reorder a DataFrame or Series by `names` if it has them all; else return `table` as it is."""
    if not hasattr(table, "iloc"):
        return table
    labels = [str(label) for label in table.axes[-1]]
    for key in (str, _comparison_key):
        own, wanted = [key(label) for label in labels], [key(name) for name in names]
        if len(set(wanted)) == len(wanted) and all(own.count(name) == 1 for name in wanted):
            return table.take([own.index(name) for name in wanted], axis=table.ndim - 1)
    return table


def match_variables(
    wanted: Sequence[str],
    wanted_units: Sequence[str],
    names: Sequence[str],
    units: Sequence[str],
    what: str,
) -> list[int]:
    """Return where each wanted variable is among `names`; only unnamed columns go by position."""
    nameless = default_names(len(names)) in (tuple(wanted), tuple(names))
    if nameless and len(wanted) == len(names) and sorted(wanted) != sorted(names):
        return list(range(len(names)))
    places, keys = [], [_comparison_key(name) for name in names]
    for name, unit in zip(wanted, wanted_units, strict=True):
        found = [i for i, other in enumerate(names) if other == name]
        found = found or [i for i, key in enumerate(keys) if key == _comparison_key(name)]
        # The reader calls a column such as Hs_buoy plain Hs.
        if not found and (known := recognise(name, loose=True)):
            found = [i for i, other in enumerate(names) if other == known[0]]
        if len(found) != 1 or found[0] in places:
            raise ContourError(
                f"The {what} has the variables {', '.join(names)}, and {name!r} is not one of "
                "them. Rename the columns so that they agree (for a contour file, --names does it)."
            )
        mine, theirs = assumed_unit(name, unit), assumed_unit(name, units[found[0]])
        if mine and theirs and mine != theirs:
            raise ContourError(
                f"{name} is in {mine!r}, but the {what} has it in {theirs!r}; where no unit is "
                "given, metres and seconds are assumed. Convert one of them, or state its unit."
            )
        places.append(found[0])
    return places
