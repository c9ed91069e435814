"""`DesignBasis`: what `design_basis` returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour
from voronoicontour.design.basis.contours import ContourSet
from voronoicontour.design.basis.load_cases import LoadCases
from voronoicontour.design.basis.return_values import HighestWave, ReturnValues
from voronoicontour.design.basis.site import Site
from voronoicontour.design.basis.subsets import SubsetValues
from voronoicontour.errors import Caution
from voronoicontour.json_types import JsonObject
from voronoicontour.naming import PERIODS
from voronoicontour.summary import Summary

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that the report, the workbook and the tables are made from.

    `sources` has each data file's name and SHA-256, and `extreme_winds` the wind's return values
    under `extreme_shear`.
    """

    title: str
    years: tuple[float, ...]
    site: Site
    values: dict[str, ReturnValues]
    hmax: HighestWave | None
    contours: list[ContourSet]
    months: list[SubsetValues]
    sectors: list[SubsetValues]
    cases: LoadCases | None
    extreme_shear: float | None
    extreme_winds: Floats | None
    warnings: list[Caution]
    sources: dict[str, str]
    command: str


@dataclass(frozen=True, eq=False, repr=False)
class DesignBasis:
    """A site's design basis. `save` writes it as a report (.html) or a workbook (.xlsx).

    Attributes
    ----------
    return_values, load_cases : DataFrame
        The report's two main tables.
    contours : dict
        By the names of their variables, a contour for each return period.
    warnings : list of str
        What makes the results less reliable.
    """

    _analysis: Analysis

    @property
    def return_values(self) -> pd.DataFrame:
        """A row for each `subset` (missing for all the states) and return period in `years`.

        Hs, wind and current are return values by storms, which need not occur together. A period
        is the one associated with that Hs.
        """
        return _frame(return_value_rows(self._analysis), self._analysis)

    @property
    def load_cases(self) -> pd.DataFrame:
        """A row for each sea state of each `case`; empty if the record lacks Hs or the wind."""
        return _frame(load_case_rows(self._analysis), self._analysis)

    @property
    def contours(self) -> dict[tuple[str, ...], list[Contour]]:
        """By the names of their variables, a contour for each return period."""
        return {each.names: list(each.contours) for each in self._analysis.contours}

    @property
    def warnings(self) -> list[str]:
        """What makes the results less reliable."""
        return list(self._analysis.warnings)

    def __repr__(self) -> str:
        return f"{self._analysis.title}\n{self._headline().to_string(index=False)}"

    def _repr_html_(self) -> str:
        return Summary(self._analysis.title, []).html() + self._headline().to_html(index=False)

    def _headline(self) -> pd.DataFrame:
        table, site = self.return_values, self._analysis.site
        columns = ["years", *(name for name in (*site.alone, "Hmax") if name in table)]
        return table.loc[table["subset"].isna(), columns].round(2)


def analysis_of(basis: DesignBasis) -> Analysis:
    return basis._analysis


def basis_json(analysis: Analysis) -> JsonObject:
    """Return the keys of `basis --json`."""
    site = analysis.site
    return {
        "title": analysis.title,
        "units": {name: site.unit(name) for name in site.alone},
        "return_values": return_value_rows(analysis),
        "load_cases": load_case_rows(analysis),
        "assumptions": site.assumptions,
        "absent_months": site.absent_months,
        "omitted": site.omitted,
        "warnings": analysis.warnings,
    }


def return_value_rows(analysis: Analysis) -> list[JsonObject]:
    """Return the rows of all the states, then those of each month and each sector."""
    rows: dict[tuple[str | None, float], JsonObject] = {}
    for place, years in enumerate(analysis.years):
        rows[None, years] = dict(_all_states(analysis, place))
    for each in (*analysis.months, *analysis.sectors):
        for (row, place), value in np.ndenumerate(each.values):
            found = rows.setdefault((each.subsets[row].name, analysis.years[place]), {})
            found[each.name] = value
            if each.periods is not None and analysis.site.period:
                found[analysis.site.period] = each.periods[row, place]
    names = [name for name in analysis.site.alone if name in rows[None, analysis.years[0]]]
    return [
        {"subset": subset, "years": years}
        | dict.fromkeys(names)
        | {key: None if np.isnan(value) else float(value) for key, value in found.items()}
        for (subset, years), found in rows.items()
    ]


def _all_states(analysis: Analysis, place: int) -> Iterator[tuple[str, float]]:
    for name, each in analysis.values.items():
        # A period's own return value is a long swell's, and must not stand beside the largest Hs.
        key = f"{name}_marginal" if name in PERIODS else name
        yield key, each.levels.values[place]
        yield f"{key}_low", each.levels.low[place]
        yield f"{key}_high", each.levels.high[place]
        yield f"{key}_by_states", each.by_states[place]
        for other, percentiles in each.associated.items():
            label = other if name == "Hs" and other in PERIODS else f"{other}_with_{name}"
            yield from _with_range(label, percentiles[place], ranged=other in PERIODS)
    if hmax := analysis.hmax:
        yield "Hmax", hmax.levels.values[place]
        yield "Hmax_low", hmax.levels.low[place]
        yield "Hmax_high", hmax.levels.high[place]


def _with_range(name: str, values: Floats, *, ranged: bool = True) -> list[tuple[str, float]]:
    least, middle, most = values.tolist()
    return [(name, middle), *[(f"{name}_min", least), (f"{name}_max", most)] * ranged]


def load_case_rows(analysis: Analysis) -> list[JsonObject]:
    """Return the sea states of the load cases."""
    if (cases := analysis.cases) is None:
        return []
    wind, turned = analysis.site.wind, any(each.misalignment is not None for each in cases.states)
    return [
        {"case": each.case, "condition": each.condition}
        | ({"Misalignment": each.misalignment} if turned else {})
        | {"Hs": each.height, str(wind): each.wind}
        | dict(pair for item in each.periods.items() for pair in _with_range(*item))
        | {
            f"{wind}_10min": cases.ten_minute_wind(each),
            "Hs_1h": each.height * cases.one_hour.value,
            "Hs_3h": each.height * cases.three_hours.value,
            "period_lengthened": bool(each.lengthened.any()),
        }
        for each in cases.states
    ]


def _frame(rows: list[JsonObject], analysis: Analysis) -> pd.DataFrame:
    import pandas as pd

    table, site = pd.DataFrame(rows), analysis.site
    variables = {str(name): str(name).partition("_")[0].replace("Hmax", "Hs") for name in table}
    units = {name: site.unit(name if name in site.alone else v) for name, v in variables.items()}
    table.attrs["units"] = units | ({"Misalignment": "deg"} if "Misalignment" in table else {})
    return table
