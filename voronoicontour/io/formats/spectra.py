"""NDBC's spectral files: a row a time, and a column of energy density for each frequency.

Heights and periods come from the bands as they are; no high-frequency tail is added.
"""

import re
from functools import cache

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.io.tables.cells import is_number
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.frame import Frame
from voronoicontour.io.tables.sheets import frame_sheet


def realtime_to_archive(data: bytes) -> bytes:
    """Rewrite a real-time file, which has each frequency in brackets after its density."""
    rows = re.findall(rb"(?m)^((?:\d+ +){5})\S+ +(.*\))", data)
    frequencies = {tuple(re.findall(rb"\((\S+)\)", spectrum)) for _, spectrum in rows}
    if len(frequencies) != 1:
        raise ContourError(
            "The spectra's frequencies differ from line to line, or the file is cut short. "
            "Download it again, or split it where they change."
        )
    lines = [time + re.sub(rb"\(\S+\)", b"", spectrum) for time, spectrum in rows]
    return b"\n".join([b" ".join([b"YY MM DD hh mm", *frequencies.pop()]), *lines, b""])


def spectral_sheet(frame: Frame) -> Sheet:
    """Return a sheet of the wave height and periods that follow from each row's spectrum."""
    sheet = frame_sheet(frame)
    bands = [index for index, header in enumerate(frame.headers) if is_number(header)]
    frequencies = np.array([float(frame.headers[index]) for index in bands])
    if (np.diff(frequencies, prepend=0) <= 0).any():
        raise ContourError(f"The frequencies of {frame.source} do not rise. Check its header.")
    sheet.prepare([sheet.columns[index] for index in bands])
    density = np.column_stack([frame.cells(index).values for index in bands])
    frame.forget(bands)
    # A band can hold over 999 m²/Hz only in seas higher than any measured.
    density[~((density >= 0) & (density < 999)).all(axis=1)] = np.nan
    # The files of directions and their spread look the same. No sea has 2 m²/Hz at 0.35 Hz or more.
    tail = density[~np.isnan(density[:, -1]), -1]
    heavy_tail = tail.size and frequencies[-1] > 0.34 and np.median(tail) > 2
    if heavy_tail or re.search(r"\d{5}[dijk]\d{4}\.|\.sw(dir|r)", frame.source):
        raise ContourError(
            f"{frame.source} holds directions or their spread, not spectral densities. Download "
            "the station's swden file, which has a w in its name."
        )

    @cache
    def moment(order: int) -> Floats:
        found = density @ (frequencies**order * np.gradient(frequencies))
        return np.where(found > 0, found, np.nan)

    def peak_period() -> Floats:
        return np.where(np.isnan(moment(0)), np.nan, 1 / frequencies[density.argmax(axis=1)])

    sheet.columns = [
        Column("Hm0", "Hm0", "m", lambda: 4 * np.sqrt(moment(0))),
        Column("Tm02", "Tm02", "s", lambda: np.sqrt(moment(0) / moment(2))),
        Column("Tp", "Tp", "s", peak_period),
        Column("Te", "Te", "s", lambda: moment(-1) / moment(0)),
        Column("Tm01", "Tm01", "s", lambda: moment(0) / moment(1)),
    ]
    sheet.notes.append(
        f"Height and periods are computed from the spectra, {frequencies[0]:g} to "
        f"{frequencies[-1]:g} Hz, with no tail added."
    )
    return sheet
