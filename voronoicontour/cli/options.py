"""Options that several commands share, and the parsing of their lists."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand
from typer.models import ArgumentInfo, OptionInfo

from voronoicontour.errors import ContourError

_MAX_RANGE_STEPS = 100_000


def option(text: str, *flags: str, metavar: str | None = None) -> OptionInfo:
    """Declare an option; its help says its default."""
    return typer.Option(*flags, help=text, metavar=metavar, show_default=False)


def argument(metavar: str, text: str) -> ArgumentInfo:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


Years = Annotated[
    list[str] | None, option("Return period in years, or several: 1,10,50.", metavar="Y")
]
Probability = Annotated[
    list[float] | None,
    option("Exceedance probability per sea state, instead of --years.", metavar="P"),
]
StateHours = Annotated[
    float | None,
    option(
        "Duration of a sea state in hours; by default that of the model or record.", metavar="H"
    ),
]
Columns = Annotated[
    str | None,
    option(
        "Variables to use: the file's column names, or hs, tz, tp, te, u10, current, wave_dir, "
        "wind_dir. u10=NAME reads the column NAME as u10. By default Hs and a period.",
        metavar="A,B",
    ),
]
At = Annotated[
    str | None,
    option("Position of the site, in a grid or a file of several stations.", metavar="LAT,LON"),
]
Tail = Annotated[
    str | None,
    option(
        "How a record is extrapolated: states (the default; generalised Pareto tails fitted to all "
        "sea states), model (a fitted joint model), peaks (peaks over threshold) or empirical (no "
        "extrapolation).",
        metavar="NAME",
    ),
]
Space = Annotated[
    str | None,
    option(
        "linear (the default), or log: build the contour in the variables' logarithms, which "
        "follows the steepness limit more closely.",
        metavar="NAME",
    ),
]
SteepnessCut = Annotated[
    bool, option("Cut the contour at DNV's limiting steepness.", "--steepness-cut")
]
Months = Annotated[
    str | None, option("Use only the sea states of these months, as in 12,1,2.", metavar="M,N")
]
HubHeight = Annotated[
    float | None,
    option("Convert the wind to this height in metres, and call it Uhub.", metavar="Z"),
]
WindHeight = Annotated[
    float | None,
    option(
        "Height in metres at which the wind is given; by default what the file says.", metavar="Z"
    ),
]
Shear = Annotated[
    float | None,
    option("Exponent of the wind's power-law profile (default: 0.14).", metavar="ALPHA"),
]
Structure = Annotated[
    str | None,
    option(
        "Form of the joint model to fit: hs-period, hs-period-wind, wind-hs, dnv, pca, or a model "
        "file with free coefficients.",
        metavar="NAME",
    ),
]
Fit = Annotated[
    str | None,
    option(
        "Fitting method: mle (maximum likelihood), moments or tail (tail-weighted least squares); "
        "by default the structure's own.",
        metavar="NAME",
    ),
]
Events = Annotated[
    str | None,
    option(
        "What a return period counts: states (every sea state that exceeds) or storms (each storm "
        "once). By default states, unless the contour's method counts storms.",
        metavar="KIND",
    ),
]
StormHours = Annotated[
    float | None,
    option(
        "For --tail peaks: a storm peak is the largest value in a window of this many hours "
        "(default: 48).",
        metavar="H",
    ),
]
PeakFraction = Annotated[
    float | None,
    option(
        "For --tail peaks: the fraction of storm peaks over the threshold (default: 0.1).",
        metavar="F",
    ),
]
Directions = Annotated[
    int | None,
    option(
        "Number of evenly spread directions in which the contour is computed; by default they are "
        "added as needed.",
        metavar="M",
    ),
]
Correction = Annotated[
    str | None,
    option(
        "How a contour is enlarged where it falls short of the target: project (the default), "
        "minimal (least mean width) or none.",
        metavar="NAME",
    ),
]
Seed = Annotated[int, option("Random seed (default: 0).", metavar="N")]
Slice = Annotated[
    list[str] | None,
    option(
        "Slice the contour at a fixed value of a variable, as in U10=20.",
        "--slice",
        metavar="NAME=X",
    ),
]
Project = Annotated[str | None, option("Project the contour onto these variables.", metavar="A,B")]
Selected = dict[str, Any]
# The options of `Selection`. A command has them all by a parameter `selection = SELECTION`.
SELECTION: Selected = {
    "at": (At, None),
    "station": (
        Annotated[
            str | None,
            option("Station to read from a file of several.", "--station", metavar="NAME"),
        ],
        None,
    ),
    "keep_suspect": (
        Annotated[
            bool, option("Keep the spikes and flat lines that the audit finds.", "--keep-suspect")
        ],
        False,
    ),
    "start": (
        Annotated[
            str | None,
            option("Read from this year, month, day or time: 2004-06.", "--from", metavar="DATE"),
        ],
        None,
    ),
    "end": (
        Annotated[
            str | None,
            option("Read to the end of this year, month, day or time.", "--to", metavar="DATE"),
        ],
        None,
    ),
}
# A batch reads every place.
SELECTION_BUT_AT: Selected = {name: each for name, each in SELECTION.items() if name != "at"}
Json = Annotated[bool, option("Print one JSON document instead of the summary.", "--json")]
Model = Annotated[
    str | None,
    option(
        "Catalogue name or model file; by default the one in a contour's .json.",
        "--model",
        metavar="MODEL",
    ),
]
Names = Annotated[
    str | None, option("Names for the contour file's coordinates, in its order.", metavar="A,B")
]
DataFiles = Annotated[
    list[str],
    argument(
        "DATA",
        "Data files of one place: text, xlsx, NetCDF, Parquet, MAT or JSON; or its .climate.",
    ),
]
ContourFile = Annotated[
    str, argument("CONTOUR", "A contour: .json, a table of vertices, or a mesh.")
]
Data = Annotated[
    list[str] | None,
    option("A data file of sea states, or a .climate. May be repeated.", metavar="FILE"),
]
DataColumns = Annotated[
    str | None,
    option("The data's columns; by default those that the contour was built from.", metavar="A,B"),
]


def outputs(endings: str) -> OptionInfo:
    return option(f"File to write: {endings}. May be repeated.", "--output", "-o", metavar="FILE")


Paths = list[Path] | None


def parse_numbers(text: str | None, flag: str, example: str) -> tuple[float, ...] | None:
    """Read a list of numbers with commas between."""
    try:
        return None if text is None else tuple(float(part) for part in text.split(","))
    except ValueError:
        raise ContourError(f"{flag} takes numbers, as in {flag} {example}; got {text!r}.") from None


def parse_repeated_numbers(texts: list[str] | None, flag: str, example: str) -> tuple[float, ...]:
    """Read an option that may be repeated, each time with a list of numbers."""
    return parse_numbers(",".join(texts), flag, example) or () if texts else ()


def _split_assignment(text: str, flag: str, example: str) -> tuple[str, str]:
    name, _, values = text.rpartition("=")
    if not name:
        raise ContourError(
            f"Write {flag} as a name and numbers, as in {flag} {example}; got {text!r}."
        )
    return name.strip(), values


def parse_slices(slices: list[str] | None) -> tuple[tuple[str, float], ...] | None:
    """Read repeated --slice NAME=X."""
    found: dict[str, list[float]] = {}
    for text in slices or []:
        name, given = _split_assignment(text, "--slice", "U10=20")
        found.setdefault(name, []).extend(parse_numbers(given, "--slice", "U10=20") or ())
    if any(len(values) > 1 for values in found.values()):
        raise ContourError("--slice takes one value for each variable, as in --slice U10=20.")
    return tuple((name, values[0]) for name, values in found.items()) or None


def parse_names(text: str | None) -> tuple[str, ...] | None:
    """Read a list of names with commas between."""
    return tuple(name.strip() for name in text.split(",")) if text else None


def parse_named_values(texts: list[str] | None, flag: str) -> dict[str, list[float]]:
    """Read repeated NAME=VALUES; a range FROM:TO:STEP has both its ends."""
    found: dict[str, list[float]] = {}
    for text in texts or []:
        name, values = _split_assignment(text, flag, "Tz=6,8,10")
        for part in values.split(","):
            found.setdefault(name, []).extend(_parse_range(part, flag))
    return found


def _parse_range(text: str, flag: str) -> list[float]:
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if len(parts) not in (1, 3) or not all(map(math.isfinite, parts)):
        raise ContourError(
            f"{flag} takes numbers, as in Tz=6,8,10, or a range FROM:TO:STEP, as in Uhub=4:26:2; "
            f"got {text!r}."
        )
    if len(parts) == 1:
        return parts
    start, stop, step = parts
    steps = (stop - start) / step if step else -1
    if not 0 <= steps <= _MAX_RANGE_STEPS:
        raise ContourError(
            f"The range {text} must lead from its first number to its second in at most "
            f"{_MAX_RANGE_STEPS:,} steps of its third, as in 4:26:2."
        )
    # Twelve digits drop the rounding of 0.1 + 0.2. The last step is shorter if it must be.
    inner = [float(f"{start + k * step:.12g}") for k in range(math.ceil(steps - 1e-9))]
    return [*inner, stop]


def command_with_headings(groups: Mapping[str, str]) -> type[TyperCommand]:
    """Return a kind of command whose help starts each heading at the parameter that it names."""
    starts = {name: heading for heading, name in groups.items()}

    class Grouped(TyperCommand):
        # Typer's own classes for these two are private, and differ between its versions.
        def format_options(self, ctx: Any, formatter: Any) -> None:
            sections: dict[str, list[tuple[str, str]]] = {}
            heading = "Arguments"
            for parameter in self.get_params(ctx):
                heading = (starts | {"help": "Help"}).get(str(parameter.name), heading)
                if entry := parameter.get_help_record(ctx):
                    sections.setdefault(heading, []).append(entry)
            for heading, entries in sections.items():
                with formatter.section(heading):
                    formatter.write_dl(entries)

    return Grouped
