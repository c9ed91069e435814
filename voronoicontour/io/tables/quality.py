"""Values that are no measurements: missing marks, impossible values and failed quality flags."""

import re

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.naming import METRES, METRES_PER_SECOND, PERIODS, squeezed

_FLAG = (
    r"q|qf|q(a|ual)?(flags?|code)"
    r"|(qc|qaqc|quality|qartod|flags?)(flags?|control|code|agg|primary|aggregate)?"
)
_BAD = re.compile(
    r"bad|suspect|questionable|fail|missing|invalid|reject|doubt|erron|^[bfsx]$", re.I
)
# Suspect, bad and missing, in both the OceanSITES and the QARTOD scheme.
_BAD_CODES = (3, 4, 9)
_NINES = [10.0**k - tail for k in range(2, 8) for tail in (1, 0.1, 0.01, 0.001)]
_MARKS = np.array([*_NINES, 32.767, 327.67, 32767, 32768, 65.535, 655.35, 65535])
_SMALL_MARKS = np.array([9.9, 9.99, 9.999, -9, -9.9, -9.99])


def upper_limit(variable: str | None, unit: str) -> float:
    """Return a value that no sea state has reached by a wide margin."""
    if variable == "Hs":
        return 35 / METRES.get(unit, 1.0)
    if variable == "U10":
        return 95 / METRES_PER_SECOND.get(unit, 1.0)
    return 60.0 if variable in PERIODS else np.inf


def missing_marks(values: Floats, variable: str | None, unit: str) -> Bools:
    """Return where a number stands for a missing value.

    A run of nines counts only outside the range of the other values: 99 may be a direction.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    nines = np.isclose(np.abs(distinct)[:, None], _MARKS, rtol=2e-7, atol=0).any(axis=1) | (
        np.abs(distinct) > 1e19
    )
    vanishing = (distinct != 0) & (np.abs(distinct) < 1e-29)
    small = np.isclose(distinct[:, None], _SMALL_MARKS, rtol=2e-7, atol=0).any(axis=1)
    others = distinct[~nines & ~small & ~vanishing]
    marks = nines
    if others.size:
        beyond = np.maximum(distinct - others[-1], others[0] - distinct)
        marks = nines & ((beyond > 0) | (distinct > upper_limit(variable, unit)))
        # 9.99 can be a real wave, but not again and again above the rest, or at twice their size.
        marks |= (
            small
            & (beyond > np.where(counts >= 3, 0.2, 1) * np.ptp(others))
            & ((counts > 1) | (len(others) > 50))
        )
    return np.isnan(values) | np.isin(values, distinct[marks | vanishing])


def impossible(values: Floats, variable: str | None, unit: str) -> Bools:
    """Return where a wave height, period or wind speed cannot be real."""
    if variable is None:
        return np.zeros(len(values), dtype=bool)
    return (values <= 0 if variable in PERIODS else values < 0) | (
        values > upper_limit(variable, unit)
    )


def lone_values(values: Floats) -> Ints:
    """Return the rows, largest first, of up to ten values over 1.5 times all the rest."""
    if len(values) < 500:
        return np.zeros(0, dtype=int)
    top = np.argpartition(values, -11)[-11:]
    top = top[np.argsort(-values[top], kind="stable")]
    jumps = np.flatnonzero(values[top[:-1]] > 1.5 * values[top[1:]])
    return top[: jumps.max(initial=-1) + 1]


def flag_column(name: str, names: list[str]) -> int | None:
    """Return the column of a variable's quality flag: its own, the next one, or the row's."""
    plain, own = [squeezed(each) for each in names], re.escape(squeezed(name))
    for place, other in enumerate(plain):
        if re.fullmatch(rf"{own}({_FLAG})|({_FLAG}){own}", other):
            return place
    general = [
        place
        for place, other in enumerate(plain)
        if re.fullmatch(rf"(data|wave)?(?!q$)({_FLAG})\d?", other)
    ]
    if len(general) > 1:
        return names.index(name) + 1 if names.index(name) + 1 in general else None
    return general[0] if general else None


def failed_flags(
    codes: Floats, words: list[str], meanings: dict[float, str], name: str, notes: list[str]
) -> Bools:
    """Return the rows that fail a quality flag, given as numbers, as words or with its meanings."""
    if meanings:
        return np.isin(codes, [code for code, meaning in meanings.items() if _BAD.search(meaning)])
    distinct = set(words)
    if distinct and {word.lower() for word in distinct} <= {
        "true",
        "false",
        "yes",
        "no",
        "y",
        "n",
        "",
    }:
        codes = np.array([word[:1].lower() in ("t", "y") if word else np.nan for word in words])
    seen, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    if not seen.size:
        bad_words = {word for word in distinct if _BAD.search(word)}
        if len(kept := sorted(distinct - bad_words - {""})) > 1:
            notes.append(
                f"The flag {name!r} also has the values {', '.join(kept[:8])}; those rows are kept."
            )
        return np.array([word in bad_words for word in words] or [False] * len(codes), dtype=bool)
    commonest = seen[counts.argmax()]
    if len(seen) > 1 and (
        set(seen) == {0, 1} or (commonest == 0 and counts.max() > 0.8 * counts.sum())
    ):
        notes.append(
            f"The flag {name!r} is mostly {commonest:g}, so any other value is taken to mean bad."
        )
        return ~np.isnan(codes) & (codes != commonest)
    if not set(seen) <= set(range(10)):
        notes.append(
            f"The flag {name!r} has codes of no known scheme; only 3, 4 and 9 are taken as bad."
        )
    return np.isin(codes, _BAD_CODES)
