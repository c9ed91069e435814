"""Values that are no measurements: marks for a missing one, impossible ones, and flagged rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.errors import warn
from voronoicontour.io.tables.frame import Cells
from voronoicontour.naming import DIRECTIONS, PERIODS, normalise_name, recognise, upper_limit
from voronoicontour.vocabulary import FLAG_TABLES

_NINES = [10.0**k - tail for k in range(2, 8) for tail in (1, 0.1, 0.01, 0.001)] + [999_999_999]
_MARKS = np.array([*_NINES, 32.767, 327.67, 32767, 32768, 65.535, 655.35, 65535])
_SMALL_MARKS = np.array([9.9, 9.99, 9.999, -9, -9.9, -9.99])
# A column of true and false whose name says which is bad.
_PASSED = r"(is)?(valid|good|ok|usable|accepted|(qc)?pass(ed)?|qcok)"
_FAILED = r"(is)?(bad|invalid|suspect|rejected|outlier|spike|flagged|(qc)?fail(ed)?)"
_FLAG = (
    rf"{_PASSED}|{_FAILED}|"
    r"q|qf|q(a|ual)?(flags?|code)|statusflags?|(seadatanet|sdn)(qc|flag)|kwaliteits\w+code(lijst)?"
    r"|(qc|qaqc|quality|qartod|flags?)(flags?|control|code|agg|primary|aggregate|rollup|\w*test"
    r"|spike|flatline|(gross)?range)?"
)
_BAD = re.compile(
    r"bad|hiaat|suspect|questionable|fail|missing|invalid|reject|doubt|erro|spike|stuck|flat.?line"
    r"|out.?of.?range|(not|un).?(usable|reliable)|not.?(good|valid)|poor|^[bfsx]$",
    re.I,
)
_NOT_BAD = re.compile(
    r"^(no|not|none|without)[\W_]+(?!good|valid|usable|reliable)|pass(ed)?$", re.I
)
_GOOD = re.compile(r"good|ok|pass|valid", re.I)
# Suspect, bad and missing, in both the OceanSITES and the QARTOD scheme.
_BAD_CODES = (3, 4, 9)
_TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}


def _matches_mark(values: Floats, marks: Floats) -> Bools:
    """Return which values are one of the marks, to single precision."""
    return np.isin(np.clip(values, -1e30, 1e30).astype(np.float32), marks.astype(np.float32))


def missing_marks(values: Floats, variable: str | None, unit: str) -> Bools:
    """Return where a number stands for a missing value.

    A run of nines counts only outside the range of the other values: 99 may be a direction.
    """
    distinct, counts = np.unique(values, return_counts=True)
    distinct, counts = distinct[~np.isnan(distinct)], counts[~np.isnan(distinct)]
    nines = _matches_mark(np.abs(distinct), _MARKS) | (np.abs(distinct) > 1e19)
    vanishing = (distinct != 0) & (np.abs(distinct) < 1e-29)
    small = _matches_mark(distinct, _SMALL_MARKS)
    others = distinct[~nines & ~small & ~vanishing]
    marks = nines
    if variable in DIRECTIONS:
        # Any bearing can stand apart from the others, so only the range tells.
        signed = (others < 0).any()
        marks = nines & ((distinct > 360) | (distinct < (-180 if signed else 0)))
        marks |= (distinct == 99) & (not others.size)
    elif others.size:
        beyond = np.maximum(distinct - others[-1], others[0] - distinct)
        marks = nines & ((beyond > 0) | (distinct > upper_limit(variable, unit)))
        # 9.99 can be a real wave, but not again and again above the rest, or at twice their size.
        apart = beyond > np.where(counts >= 3, 0.2, 1) * np.ptp(others)
        marks |= small & apart & ((counts > 1) | (len(others) > 50))
    return np.isnan(values) | np.isin(values, distinct[marks | vanishing])


def is_impossible(values: Floats, variable: str | None, unit: str) -> Bools:
    """Return where a value of a known variable cannot be real."""
    if variable is None:
        return np.zeros(len(values), dtype=bool)
    lowest = -180 if variable in DIRECTIONS else 0
    too_low = values <= 0 if variable in PERIODS else values < lowest
    return too_low | (values > upper_limit(variable, unit))


@dataclass(frozen=True, eq=False)
class Flagged:
    """The variable that a flag is about. `context` is the file's headers and the text above."""

    name: str
    values: Floats
    context: str
    notes: list[str]

    @property
    def role(self) -> str | None:
        return (recognise(self.name, loose=True) or (None,))[0]


def _follows_its_column(name: str) -> bool:
    tables = (table for table in FLAG_TABLES.values() if table.get("follows"))
    return name.upper().startswith("QV") and any(re.fullmatch(t["flag"], name) for t in tables)


def flag_columns(name: str, names: Sequence[str]) -> list[int]:
    """Return the columns of a variable's quality flags: its own, and the next one or the row's."""
    plain, own = [normalise_name(each) for each in names], normalise_name(name)
    found, general = [], []
    for place, other in enumerate(plain):
        affixes = (other.removeprefix(own), other.removesuffix(own))
        if own and own in other and any(re.fullmatch(_FLAG, affix) for affix in affixes):
            found.append(place)
        elif _follows_its_column(names[place]):
            # QV:SEADATANET:Hs names its column, and a bare QV:SEADATANET comes after it.
            owner = "".join(names[place].split(":", 2)[2:]) or names[place - 1]
            found += [place] * (normalise_name(owner) == own)
        if re.fullmatch(rf"(data|wave|waarnemingmetadata)?(?!q$)({_FLAG})\d?", other):
            general.append(place)
    # Flags that differ only by a number each belong to the column before them.
    if len({plain[place].rstrip("0123456789") for place in general}) < len(general):
        general = [place for place in general if place == names.index(name) + 1]
    return found + general


def bad_truth(name: str) -> float | None:
    """Return which of 0 and 1 marks a bad row, if a name such as `valid` or `hs_is_bad` says."""
    words = re.split(r"[\W_]+|(?<=[a-z\d])(?=[A-Z])", name.strip())
    for code, pattern in ((1.0, _FAILED), (0.0, _PASSED)):
        if any(re.fullmatch(pattern, each.lower()) for each in (words[0], words[-1])):
            return 1 - code if {"not", "no"} & set(map(str.lower, words)) else code
    return None


def is_bad(meaning: str) -> bool:
    return bool(_BAD.search(meaning)) and not _NOT_BAD.search(meaning)


def declared_meanings(name: str, lines: Sequence[str]) -> dict[float, str]:
    """Return the codes that lines such as '# QC: 0 = good, 1 = bad' explain."""
    about = [line for line in lines if name.lower() in line.lower()]
    about += [line for line in lines if re.search(r"flag|qc|quality", line, re.I)]
    for line in about:
        pairs = re.findall(r"(?<![\w.])(\d+)\s*[=:-]\s*([^\W\d][^\d,;)]*)", line)
        if len(pairs) > 1:
            return {float(code): meaning.strip() for code, meaning in pairs}
    return {}


def failed_cells(cells: Cells, meanings: Mapping[float, str], name: str, of: Flagged) -> Bools:
    """Return the rows that fail a flag that is written as numbers or as words."""
    codes, words = cells.values, [word.lower() for word in cells.words]
    if any(words) and set(words) <= {*_TRUTH, ""}:
        codes = cells.expand(_TRUTH.get(word, np.nan) for word in words)
    bad_words, seen = cells.expand(map(is_bad, words)) == 1, codes[~np.isnan(codes)]
    if not meanings and (seen != seen.round()).any():
        of.notes.append(
            f"{name!r} holds measurements and not codes, so it is not used as a quality flag."
        )
        return np.zeros(len(codes), dtype=bool)
    if not meanings and (bad := bad_truth(name)) is not None:
        if np.isin(seen, (0, 1)).all():
            if (codes == bad).any():
                of.notes.append(f"Rows in which {name!r} is {'true' if bad else 'false'} are bad.")
            return (codes == bad) | (bad_words & np.isnan(codes))
        if re.fullmatch(f"{_PASSED}|{_FAILED}", normalise_name(name)):
            # A count, such as that of a wave record's good samples.
            return np.zeros(len(codes), dtype=bool)
    if seen.size:
        return _failed_codes(codes, meanings, name, of) | (bad_words & np.isnan(codes))
    if len(kept := sorted(word for word in cells.words if word and not is_bad(word))) > 1:
        of.notes.append(
            f"The flag {name!r} also has the values {', '.join(kept[:8])}; those rows are kept."
        )
    elif kept and not _GOOD.search(kept[0]):
        marked = cells.expand(word == kept[0] for word in cells.words) == 1
        if _is_mostly_blank(marked | bad_words, of):
            _warn_if_it_matters(marked, bad_words, repr(kept[0]), name, of, always=True)
    return bad_words


def _failed_codes(codes: Floats, meanings: Mapping[float, str], name: str, of: Flagged) -> Bools:
    """Return the rows that fail a flag: by its meanings, its agency's table, or a stated guess."""
    if meanings:
        return np.isin(codes, [code for code, meaning in meanings.items() if is_bad(meaning)])
    seen, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    if not seen.size:
        return np.zeros(len(codes), dtype=bool)
    exceptions = False
    for agency, table in FLAG_TABLES.items():
        if re.fullmatch(table["flag"], name) and re.search(table.get("file", ""), of.context):
            some = table.get("bad_for", {})
            bad = [*table["bad"], *some.get(of.role, [])]
            sure = [*table["good"], *bad, *(code for each in some.values() for code in each)]
            reading = f"The flag {name!r} is read by the table of {agency}"
            break
    else:
        bad, sure = _guess_table(
            dict(zip(seen.tolist(), (counts / counts.sum()).tolist(), strict=True)), name
        )
        reading = f"The flag {name!r} does not explain its codes"
        # A flag that is blank as a rule marks the exceptions, unless it has codes for both kinds.
        exceptions = len(seen) == 1 and seen[0] != 0 and _is_mostly_blank(~np.isnan(codes), of)
        if exceptions:
            bad, sure = seen.tolist(), [4, 9]
    dropped, kept = seen[np.isin(seen, bad)], seen[~np.isin(seen, bad)]
    verdicts = [
        f"{_list(c)} taken as {how}" for c, how in ((dropped, "bad"), (kept, "good")) if c.size
    ]
    failed = np.isin(codes, bad)
    if len(seen) > 1 or failed.any():
        of.notes.append(f"{reading}: for {of.name}, {', and '.join(verdicts)}.")
    for code in seen[~np.isin(seen, sure)][:20]:
        _warn_if_it_matters(codes == code, failed, f"{code:g}", name, of, always=exceptions)
    return failed


def _is_mostly_blank(filled: Bools, of: Flagged) -> bool:
    present = ~np.isnan(of.values)
    return bool((filled & present).sum() < 0.2 * present.sum())


def _list(codes: Floats) -> str:
    listed = ", ".join(f"{code:g}" for code in codes[:10])
    return f"{listed} is" if len(codes) == 1 else f"{listed} are"


def _guess_table(shares: dict[float, float], name: str) -> tuple[list[float], list[float]]:
    """Return the codes that are taken as bad, and those whose meaning is in little doubt.

    With no known meanings: a flag that is blank in over 80 % of the rows and has one other code
    marks bad rows; of 0 and 1 alone, the rarer is bad; with over 80 % zeros, every other code is
    bad; otherwise 3, 4 and 9 are. A flag named like `hs_qc` is an exception to the second and third
    rules.
    """
    usual = max(shares, key=shares.__getitem__)
    others = [code for code in shares if code != usual]
    # A flag that is named so mostly follows the IOC's tables, in which 0 is unchecked and 1 good.
    ioc = re.search(r"(?i)(.qc|quality.?control|status.?flag)$", name)
    if set(shares) == {0, 1}:
        return ([], [0, 1]) if ioc and shares[usual] < 0.9 else (others, [usual])
    if usual == 0 and not ioc:
        if shares[0] > 0.8:
            return others, [0]
        if shares.get(1, 0) < 0.05:
            return [1, *_BAD_CODES], [0]
    if set(shares) <= set(range(48, 58)):
        # Digits that were stored as characters.
        return [48 + code for code in _BAD_CODES], [usual, 49, 52, 57]
    # Where 1 is common it is good, and all such tables agree on 4 and 9.
    return [*_BAD_CODES], [usual, 4, 9, *[1] * (shares.get(1, 0) >= 0.05)]


def _warn_if_it_matters(
    rows: Bools, failed: Bools, code: str, flag: str, of: Flagged, *, always: bool
) -> None:
    """Warn if a code of guessed meaning holds the highest values, or drops a tenth of the rows."""
    present = ~missing_marks(of.values, of.role, "")
    own, rest = of.values[rows & present], of.values[~rows & ~failed & present]
    if not (own.size and rest.size):
        return
    dropped, share = failed[rows].any(), own.size / (own.size + rest.size)
    top = np.quantile(np.append(own, rest), 0.99)
    high = (own > top).sum()
    crowded = high >= 3 and high > max(0.2, 3 * share) * (high + (rest > top).sum())
    highest = of.role not in DIRECTIONS and (own.max() > 1.02 * rest.max() or crowded)
    if always or highest or (dropped and share > 0.1):
        warn(
            "data",
            f"The flag {flag!r} does not say what {code} means, and on a guess its {own.size:,} "
            f"rows are {'dropped' if dropped else 'kept'}. There {of.name} reaches "
            f"{own.max():.4g}, and in the other rows {rest.max():.4g}. Explain the codes in a line "
            f"above the header, such as '# {flag}: 0 = good, 1 = bad', or in flag_meanings, or "
            "remove the bad rows.",
        )
