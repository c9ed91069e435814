"""`load_rao`: any file of an RAO, as a response."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from voronoicontour.arrays import read_only
from voronoicontour.design.responses.rao import Rao
from voronoicontour.errors import ContourError
from voronoicontour.io.files import as_path, decode, read_bytes, unpack
from voronoicontour.io.raos.axes import parse_units
from voronoicontour.io.raos.hydrostar import is_hydrostar, read_hydrostar
from voronoicontour.io.raos.tables import NothingToSelectError, read_columns, split_columns

if TYPE_CHECKING:
    import pandas as pd


def load_rao(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    heading: float | None = None,
    gamma: float | None = None,
    spreading: float | None = None,
    select: str | None = None,
    units: str | None = None,
) -> Rao:
    """Read a response amplitude operator, as a response with Rayleigh peaks in a JONSWAP sea.

    Parameters
    ----------
    source : path or DataFrame
        HydroStar's ``.rao``, or a table by frequency or period, wide or long.
    heading : float, optional
        Degrees, as in the table. Where the sea states have a wave direction it is instead the
        bearing of the vessel's bow, and 180° in the table must be a head sea.
    gamma : float, optional
        JONSWAP's peak enhancement factor; by default DNV's rule for each sea state.
    spreading : float, optional
        The power n of a cosⁿ spreading over ±90°; by default the sea is long-crested.
    select : str, optional
        Chooses one RAO from a table of several, by a column's name or by values, as in
        ``"vessel=tanker,dof=roll"``.
    units : str, optional
        Where the table does not say: ``rad/s``, ``Hz`` or ``s``, and ``deg`` or ``rad``.

    Returns
    -------
    Rao
        A response for `max_response`, `long_term_response`, `failure_probability` and
        `assess_response`.
    """
    stated = parse_units(units)
    if hasattr(source, "to_csv"):
        frame = cast("pd.DataFrame", source)
        name, text = "The table", frame.to_csv(index=any(frame.index.names))
    else:
        path = as_path(source)
        if len(files := unpack(path.name, read_bytes(path))) > 1:
            raise ContourError(f"{path.name} holds {len(files)} files. Unpack it, and name one.")
        name, text = path.name, decode(files[0][1], path.name)
    if not is_hydrostar(text):
        rao = read_columns(split_columns(text, name), name, stated, select)
    elif select is not None:
        raise NothingToSelectError(f"{name} holds one RAO, so there is nothing to select.")
    else:
        rao = read_hydrostar(text, name, stated)
    return replace(_in_order(rao), heading=heading, gamma=gamma, spreading=spreading)


def _in_order(rao: Rao) -> Rao:
    """Sort the table, and refuse one that is no single RAO."""
    frequencies, rows = np.unique(rao.frequencies, return_index=True)
    headings, columns = np.unique([0] if rao.headings is None else rao.headings, return_index=True)
    if (len(rows), len(columns)) != rao.amplitudes.shape:
        raise ContourError(
            f"{rao.source} repeats a frequency or a heading, so it may hold several RAOs. Keep "
            "one, or choose with --rao-select (select= in Python)."
        )
    if len(rows) < 3 or not 0.05 < frequencies[-1] < 1000:
        raise ContourError(
            f"{rao.source} has {len(rows)} frequencies, up to {frequencies[-1]:.3g} rad/s. An RAO "
            "needs at least three, among those of sea waves; check the table and its unit."
        )
    if rao.amplitudes.min() < 0:
        raise ContourError(
            f"{rao.source} has the amplitude {rao.amplitudes.min():g}. Amplitudes are never "
            "negative; check that the column is not a phase or a real part."
        )
    return replace(
        rao,
        frequencies=read_only(frequencies),
        headings=None if rao.headings is None else read_only(headings),
        amplitudes=read_only(rao.amplitudes[rows][:, columns]),
    )
