"""`Climate`: a site's variables, each audited and fitted on all its own rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, get_args

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_floats, as_positive
from voronoicontour.choices import Events
from voronoicontour.climate.marginal import LEAST_YEARS, Series, renamed
from voronoicontour.climate.margins import limits_of
from voronoicontour.climate.resampling import USUAL, check_level
from voronoicontour.climate.warnings import return_value_warnings
from voronoicontour.errors import Caution, ContourError, check_choice, warn_of
from voronoicontour.models.probability import describe_years, exceedance_probability
from voronoicontour.naming import DIRECTIONS, assumed_unit, is_wind, split_unit, standard_name
from voronoicontour.records.audit.run import join_audited
from voronoicontour.records.options import SELECTION, Origin, Reading
from voronoicontour.records.record import Record
from voronoicontour.summary import Summary

if TYPE_CHECKING:
    import pandas as pd

# Past this, a margin's table has ended.
LONGEST_YEARS = 1e6


@dataclass(frozen=True, eq=False)
class Contents:
    """What a climate holds, and its file too.

    Attributes
    ----------
    series : dict of Series
        All that was read, by its entry of --columns: directions and winds at other heights too.
    variables : dict of Series
        By name, those that have a margin. With a hub height, the wind is the hub's.
    chosen : tuple of str
        The entries that were asked for, or else the usual ones that the data have.
    record : Record or None
        The variables that a contour has by default; or None, and `refusal` says why.
    reading : Reading
    files : dict of str
        Each data file's SHA-256, by its name.
    winds, wind_directions : dict of str
        The entries of those, by height.
    cautions : dict
        The warnings in reading each record, besides its findings; and under None, the rest.
    """

    series: dict[str, Series]
    variables: dict[str, Series]
    chosen: tuple[str, ...]
    record: Record | None
    refusal: str
    reading: Reading
    files: dict[str, str]
    winds: dict[float, str]
    wind_directions: dict[float, str]
    cautions: dict[Record | None, list[Caution]]


@dataclass(frozen=True, eq=False, repr=False)
class Climate:
    """A fitted site, from `fit_climate` or `load_climate`; `save` writes it as ``.climate``.

    Every function and command that takes a record takes a climate, and gives the same answer as
    from the data that it was fitted to.

    Attributes
    ----------
    names, units : tuple of str
        The variables that have return values, and their units.
    """

    _contents: Contents

    @property
    def names(self) -> tuple[str, ...]:
        """The variables that have return values."""
        return tuple(self._contents.variables)

    @property
    def units(self) -> tuple[str, ...]:
        """Their units."""
        return tuple(assumed_unit(n, each.units[0]) for n, each in self._contents.variables.items())

    def return_values(
        self, years: ArrayLike, *, events: Events = "storms", confidence: float | None = None
    ) -> pd.DataFrame:
        """Return each variable's own return values, which need not occur together.

        Parameters
        ----------
        years : float or sequence of float
            The return periods.
        events : {"storms", "states"}
            What a return period counts: each storm that exceeds, as in a design basis, or every
            sea state that does, as by default on a contour.
        confidence : float, optional
            Add the limits of an interval at this level, such as 0.95.

        Returns
        -------
        DataFrame
            A row for each return period, indexed by ``years``, and columns such as ``Hs``,
            ``Hs_low`` and ``Hs_high``. ``attrs`` has the ``units`` and the ``events``.
        """
        import pandas as pd

        check_choice("events", events, get_args(Events))
        level = None if confidence is None else check_level(confidence)
        periods = check_years(years, storms=events == "storms")
        columns, units = dict[str, Floats](), dict[str, str]()
        for (name, series), unit in zip(self._contents.variables.items(), self.units, strict=True):
            exceedance_probability(periods.min(), series.marginal.state_hours)
            found = {name: series.marginal.levels(periods, storms=events == "storms")}
            if level is not None:
                limits = limits_of(series.marginal.margin, found[name], level, USUAL)
                found |= {f"{name}_low": limits[0], f"{name}_high": limits[1]}
            columns, units = columns | found, units | dict.fromkeys(found, unit)
        warn_of(return_value_warnings(self._contents.variables, periods, columns))
        table = pd.DataFrame(columns, pd.Index(periods, name="years"))
        table.attrs = {"units": units, "events": events}
        return table

    def __repr__(self) -> str:
        return climate_summary(self).text()

    def _repr_html_(self) -> str:
        return climate_summary(self).html()


def contents(climate: Climate) -> Contents:
    return climate._contents


def check_years(years: ArrayLike, *, storms: bool = True) -> Floats:
    """Return a list of return periods as an array, or refuse it."""
    periods = as_floats(years, "return periods").ravel()
    if not len(periods):
        raise ContourError("Give at least one return period, as in --years 50.")
    for each in periods.tolist():
        if (
            not (LEAST_YEARS if storms else 0)
            <= as_positive(each, "return period in years")
            <= LONGEST_YEARS
        ):
            raise ContourError(
                f"Return periods reach to {LONGEST_YEARS:,.0f} years, and storms are counted from "
                f"{LEAST_YEARS:g} years on; got {each:g}. Change --years."
            )
    return periods


def climate_summary(climate: Climate) -> Summary:
    """Say what each variable was fitted to."""
    rows, variables = [], contents(climate).variables
    for (name, each), unit in zip(variables.items(), climate.units, strict=True):
        assert each.times is not None and each.years is not None
        first, last = np.datetime_as_string(each.times[[0, -1]], unit="D")
        cover = f"{describe_years(each.years)} of {each.state_hours:.3g}-hour states"
        largest = f"{each.values.max():.3g} {unit}".strip()
        rows.append((name, f"{cover}, {first} to {last}; the largest is {largest}"))
    held = dict.fromkeys(each.names[0] for each in contents(climate).series.values())
    if directions := [name for name in held if name in DIRECTIONS]:
        rows.append(("Directions", ", ".join(directions)))
    return Summary(f"Climate of {next(iter(variables.values())).source or 'a record'}", rows)


def find_series(climate: Climate, entry: str) -> Series:
    """Return the variable that an entry of --columns, such as hs or u10=ws100, asks for."""
    held = contents(climate).series
    role, _, header = (part.strip() for part in entry.rpartition("="))
    name = standard_name(split_unit(role or header)[0])
    ways = (
        [each for key, each in held.items() if key == entry],
        [
            each
            for each in held.values()
            if header in (each.columns[0], split_unit(each.columns[0])[0])
        ],
        [each for each in held.values() if not role and each.names[0] == name],
        [each for each in held.values() if name == "U10" and not role and is_wind(each.names[0])],
    )
    if (found := next((way[0] for way in ways if way), None)) is None:
        names = ", ".join(dict.fromkeys(each.names[0] for each in held.values()))
        raise ContourError(
            f"The climate has no {entry!r}; it has {names}. Choose among those, or fit it again "
            "with --columns."
        )
    return renamed(found, name) if role else found


def climate_record(climate: Climate, wanted: list[str] | None) -> Record:
    """Return the rows that have the wanted variables, and repeat the warnings of reading them."""
    held = contents(climate)
    chosen = found = [find_series(climate, entry) for entry in wanted or ()]
    if held.record and wanted:
        # A table's columns keep their own names.
        own = dict(zip(held.record.columns, held.record.names, strict=True))
        chosen = [
            each if "=" in entry else renamed(each, own.get(each.columns[0], each.names[0]))
            for entry, each in zip(wanted, chosen, strict=True)
        ]
    labels = tuple(each.columns[0] for each in chosen), tuple(each.names[0] for each in chosen)
    if len(set(labels[0])) < len(chosen) and len(set(labels[1])) < len(chosen):
        raise ContourError(f"Name each variable once; got {', '.join(wanted or ())}.")
    if held.record and (not wanted or labels == (held.record.columns, held.record.names)):
        warn_of(held.cautions.get(held.record, ()))
        return held.record
    if not wanted:
        raise ContourError(held.refusal)
    warn_of(caution for each in found for caution in held.cautions.get(each, ()))
    entries = dict(zip(labels[1], wanted, strict=True))
    origin = Origin(variables=labels[1], entries=entries, **held.reading.given(*SELECTION))
    return replace(join_audited(chosen), _origin=origin)
