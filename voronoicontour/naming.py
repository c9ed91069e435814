"""The many names and units under which wave height, period and wind appear."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from voronoicontour.errors import ContourError

# By variable, patterns of a name with all but letters and digits removed; the best comes first.
_KNOWN = {
    "Hs": (
        r"hs|hm0|hmo|hsig|vhm0|swh|wvht|sign?waveh(eigh)?t|(seasurface)?wavesignificantheight"
        r"|(spectral)?significantwaveheight(hs|hm0)?|wavehs|whth|wssh|vcar"
        r"|significantheightofcombinedwindwavesandswell",
        r"vavh|vwh|h13|hstot(al)?|totalhs|(total)?waveheight|signifikantewellenh(ö|oe)he",
    ),
    "Tz": (
        r"tz|vtza|tzero|(mean|average)?zero(up|down)?crossing(wave)?period(tz)?|wavetz"
        r"|(zero)?upcross(ing)?period|tztot(al)?|totaltz"
        r"|(seasurface)?wave(zero(up)?crossing)(mean)?period",
        r"(waveperiod)?tm?02|tm2|vtm02|mp2|apd|averagewaveperiod|waveta"
        r"|seasurfacewavemeanperiodfromvariancespectraldensitysecondfrequencymoment"
        r"|meanwaveperiodbasedonsecondmoment",
    ),
    "Tp": (
        r"tp|tpeak|vtpk|pp1d|dpd|tp1|wavetp|wppe|vtp|(spectral)?(peak|dominant(peak)?)(wave)?period(tp)?"
        r"|tptot(al)?|totaltp|wavepeakperiod"
        r"|seasurfacewaveperiodatvariancespectraldensitymaximum",
    ),
    "U10": (
        r"u10|ws10m?|si10|ff10|wind10m?|windspeed(at)?10m?|10m(et(re|er))?windspeed",
        r"wspd|ws|wsp|ff|wind|(1hourmean|mean|average|horizontal)?windspeed",
    ),
}
# Words that make a column something else than the total sea's own height or period.
_QUALIFIER = re.compile(r"swell|\bsea\b|wind ?(sea|wave)|max|min\b|dir|std|error|flag|\bqc", re.I)
PERIODS = ("Tz", "Tp")
POSITIVE = tuple(_KNOWN)
# Each spelling of a unit, and the size of a length or a speed in metres and seconds.
_UNITS = {
    "m": r"m\.?|m[eè]t(er|re|ro)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm",
    "ft": r"ft|feet|foot",
    "s": r"s|se[ck]s?\.?|seconde?s?",
    "m/s": r"m/s(ec)?|ms-1|m\.s-1|mps|met(er|re)s?(per|/)second",
    "kn": r"kn|kts?|knots?",
    "km/h": r"km/h|kmh-1|kph",
    "mph": r"mph",
}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "": 1.0}
METRES_PER_SECOND = {"m/s": 1.0, "kn": 0.5144, "km/h": 1 / 3.6, "mph": 0.447, "": 1.0}


def unnamed(count: int) -> tuple[str, ...]:
    """Return the names given to columns that have none."""
    return tuple(f"x{i + 1}" for i in range(count))


def squeezed(name: str) -> str:
    """Return a name in lower case with only its letters and digits."""
    return re.sub(r"[\W_]+", "", name.casefold())


def standard_unit(unit: str) -> str:
    """Return the usual spelling of a unit, or the text itself if it is not one we know."""
    plain = re.sub(r"[\s*^]+", "", unit.casefold())
    return next((key for key, form in _UNITS.items() if re.fullmatch(form, plain)), unit.strip())


def is_unit(text: str) -> bool:
    """Whether the text is a unit of length, time or speed."""
    return standard_unit(text) in _UNITS and text != "MM"


def split_unit(header: str) -> tuple[str, str]:
    """Split 'Hs (m)', 'Hs [m]' or 'Hs_m' into the name and the unit."""
    header = header.strip()
    if found := re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", header):
        # 'Wave height (Hs)', 'Hs (swell)' and 'f(x)' have no unit in their brackets.
        apart = header[len(found[1])] != "(" or recognise(found[1]) or found[2].startswith("deg")
        if is_unit(found[2]) or (
            apart and not recognise(found[2]) and not _QUALIFIER.search(found[2])
        ):
            return found[1], standard_unit(found[2])
    elif found := re.fullmatch(r"(.*?)[_ ,]+(m_s|m/s|[^_ ,]+)", header):
        unit = standard_unit(found[2].replace("_", "/"))
        if unit in _UNITS and recognise(found[1]) is not None and recognise(header) is None:
            return found[1], unit
    return header, ""


def recognise(name: str) -> tuple[str, int] | None:
    """Return the variable that a name means, and its rank among that variable's names."""
    halves = re.fullmatch(r"(.*)[(\[](\w+)[)\]]", name.strip())
    parts = halves.groups()[::-1] if halves and not _QUALIFIER.search(name) else ()
    for plain in map(squeezed, (name, *parts)):
        for variable, patterns in _KNOWN.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, plain):
                    return variable, rank
    return None


def standard_name(name: str) -> str:
    """Return Hs, Tz, Tp or U10 for a name that means one of them, else the name itself."""
    found = recognise(name)
    return found[0] if found else name


def assumed_unit(name: str, unit: str) -> str:
    """Return the unit; a height, period or wind with none is taken to be in metres and seconds."""
    usual = {"Hs": "m", "Tz": "s", "Tp": "s", "U10": "m/s"}
    return standard_unit(unit) or usual.get(standard_name(name), "")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", standard_name(name)).casefold()


def in_order(table: Any, names: Sequence[str]) -> Any:
    """Return a DataFrame's or a Series' values of these variables, if it names them all."""
    if not hasattr(table, "iloc"):
        return table
    labels = [str(label) for label in table.axes[-1]]
    for own, wanted in ((labels, names), (list(map(_folded, labels)), list(map(_folded, names)))):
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
    nameless = unnamed(len(names)) in (tuple(wanted), tuple(names))
    if nameless and len(wanted) == len(names) and sorted(wanted) != sorted(names):
        return list(range(len(names)))
    places = []
    for name, unit in zip(wanted, wanted_units, strict=True):
        found = [i for i, other in enumerate(names) if other == name] or [
            i for i, other in enumerate(names) if _folded(other) == _folded(name)
        ]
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
