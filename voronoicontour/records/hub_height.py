"""Wind at hub height, from a file's own heights or by the power law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.models.base import Model, physical
from voronoicontour.models.sources import check_model
from voronoicontour.naming import is_wind, likely_name, split_unit, standard_name, wind_height
from voronoicontour.records.own_rows import further_rows, join_rows, own_rows, with_own_rows
from voronoicontour.records.record import Record, select_columns

HUB = "Uhub"
# The exponent that IEC 61400-3-1 gives for normal winds at sea.
SHEAR = 0.14


def find_wind(names: Sequence[str]) -> int | None:
    """Return the place of the wind speed; a plain name comes before one such as wind_site."""
    plain = [standard_name(split_unit(name)[0]) for name in names]
    kinds = [*plain, *map(likely_name, names)]
    return next((place % len(names) for place, kind in enumerate(kinds) if is_wind(kind)), None)


def wind_column(names: tuple[str, ...]) -> int:
    """Return the place of the wind speed, which there must be."""
    if (place := find_wind(names)) is None:
        raise ContourError(
            f"--hub-height needs a wind speed, and the variables are {', '.join(names)}. Add it, "
            "as in --columns hs,tp,u10."
        )
    return place


def power_law(
    label: str, known: float | None, hub: float, stated: float | None, shear: float | None
) -> tuple[float, str]:
    """Return the factor from a wind's height, stated or else known, to the hub, and a note."""
    if (height := stated or known) is None:
        raise ContourError(
            f"--hub-height needs the height of the wind {label!r}, which the data do not give. "
            "State it in metres, as in --wind-height 10; a buoy's anemometer is often at 3 to 5."
        )
    if known and abs(height - known) > 0.01 * known:
        label += f", although it is marked as at {known:g} m,"
    exponent = SHEAR if shear is None else shear
    return (hub / height) ** exponent, (
        f"{HUB} is the wind at {hub:g} m: {label} at {height:g} m times "
        f"{(hub / height) ** exponent:.4g}, by the power law with an exponent of {exponent:g}"
        + (" (the default; --shear sets it)." if shear is None else ".")
    )


def scale_to_hub(record: Record, hub: float, stated: float | None, shear: float | None) -> Record:
    """Return the record with its wind carried to the hub by the power law."""
    column = wind_column(record.names)
    known = record.heights[column] or wind_height(record.columns[column])
    factor, note = power_law(record.columns[column], known, hub, stated, shear)
    scaled = _with_wind(record, column, factor * record.values[:, column], hub, note, factor)
    if (own := further_rows(record, column)) is None:
        return scaled
    return with_own_rows(
        scaled, {column: _with_wind(own, 0, factor * own.values[:, 0], hub, note, 1)}
    )


def nearest_heights(winds: Mapping[float, str], hub: float) -> list[float]:
    """Return the hub's height if the file has it, else the two around it or the two nearest."""
    below, above = sorted(h for h in winds if h <= hub), sorted(h for h in winds if h > hub)
    if below and above and below[-1] != hub:
        return [below[-1], above[0]]
    return [hub] if hub in winds else below[-2:] or above[:2]


def interpolate_to_hub(record: Record, lower: int, heights: list[float], hub: float) -> Record:
    """Put the hub's wind in column `lower`; of two heights, the upper is the last column."""
    winds = join_rows([own_rows(record, column) for column in [lower, -1][: len(heights)]])
    own = _interpolate(winds, 0, heights, hub, winds.values)
    return with_own_rows(_interpolate(record, lower, heights, hub, winds.values), {lower: own})


def _interpolate(
    record: Record, lower: int, heights: list[float], hub: float, winds: Floats
) -> Record:
    """`winds` are all the rows that have both heights."""
    speeds = record.values[:, lower]
    note = f"{HUB} is the wind at {hub:g} m: the file's own {record.columns[lower]}."
    if len(heights) == 2:
        if record.units[lower] != record.units[-1]:
            raise ContourError("The winds at the two heights differ in unit. Give --wind-height.")
        upper = record.values[:, -1]
        share = np.log(hub / heights[0]) / np.log(heights[1] / heights[0])
        note = f"{HUB} is the wind at {hub:g} m, from the file's own at {heights[0]:g} and "
        note += f"{heights[1]:g} m"
        if 0 < share < 1:
            speeds = speeds ** (1 - share) * upper**share
            note += ", by a power law through the two, for each sea state."
        else:
            # One state's profile is too noisy to extend, and it is the strong winds that matter.
            strong = winds[winds.sum(axis=1) >= np.quantile(winds.sum(axis=1), 0.9)].sum(axis=0)
            ratio = strong[1] / strong[0]
            speeds = upper * ratio ** (share - 1) if share > 1 else speeds * ratio**share
            exponent = np.log(ratio) / np.log(heights[1] / heights[0])
            note += (
                ", extrapolated with the power-law exponent of the strongest 10 % of winds, "
                f"{exponent:.3g}."
            )
        record = select_columns(record, list(range(len(record.names) - 1)))
    return _with_wind(record, lower, speeds, hub, note, 1.0)


def _with_wind(
    record: Record, column: int, speeds: Floats, hub: float, note: str, factor: float
) -> Record:
    values, here = np.array(record.values), np.arange(len(record.names)) == column
    values[:, column] = speeds
    return replace(
        record,
        values=values,
        names=tuple(np.where(here, HUB, record.names).tolist()),
        bins=None if record.bins is None else record.bins * np.where(here, factor, 1),
        heights=tuple(hub if this else h for this, h in zip(here, record.heights, strict=True)),
        # Drop the reader's note that the wind was left at its own height.
        notes=(*(each for each in record.notes if "is used as U10" not in each), note),
    )


@dataclass(frozen=True, eq=False)
class HubHeightModel:
    """A model whose wind is carried to the hub; `factors` has a one for each other variable."""

    model: Model
    factors: Floats
    names: tuple[str, ...]

    def __getattr__(self, name: str) -> object:
        if name in ("units", "state_hours", "name"):
            return getattr(self.model, name)
        if name not in ("to_normal", "pdf"):
            raise AttributeError(name)
        own, jacobian = getattr(self.model, name), self.factors.prod() if name == "pdf" else 1
        return lambda states: own(np.asarray(states) / self.factors) / jacobian

    def to_physical(self, z: Floats) -> Floats:
        return physical(self.model, np.asarray(z)) * self.factors


def model_at_hub(
    model: Model, hub: float, stated: float | None, shear: float | None
) -> tuple[Model, str]:
    """Return the model with its wind at the hub, and a note."""
    here = np.arange(len(model.names)) == (column := wind_column(tuple(model.names)))
    name = model.names[column]
    factor, note = power_law(name, wind_height(name), hub, stated, shear)
    names = tuple(np.where(here, HUB, model.names).tolist())
    return check_model(HubHeightModel(model, np.where(here, factor, 1.0), names), "A contour"), note
