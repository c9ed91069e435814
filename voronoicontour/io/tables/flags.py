"""Quality flags: which columns they are, and which of their values mean a bad row."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.io.tables.frame import Cells
from voronoicontour.naming import normalise_name

_FLAG = (
    r"q|qf|q(a|ual)?(flags?|code)"
    r"|(qc|qaqc|quality|qartod|flags?)(flags?|control|code|agg|primary|aggregate|rollup|\w*test"
    r"|spike|flatline|(gross)?range)?"
)
_BAD = re.compile(
    r"bad|suspect|questionable|fail|missing|invalid|reject|doubt|erro|spike|stuck|flat.?line"
    r"|out.?of.?range|(not|un).?(usable|reliable)|not.?(good|valid)|poor|^[bfsx]$",
    re.I,
)
_NOT_BAD = re.compile(
    r"^(no|not|none|without)[\W_]+(?!good|valid|usable|reliable)|pass(ed)?$", re.I
)
# Suspect, bad and missing, in both the OceanSITES and the QARTOD scheme.
_BAD_CODES = (3, 4, 9)
_TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}


def flag_columns(name: str, names: Sequence[str]) -> list[int]:
    """Return the columns of a variable's quality flags: its own, and the next one or the row's."""
    plain, own = [normalise_name(each) for each in names], normalise_name(name)
    found, general = [], []
    for place, other in enumerate(plain):
        affixes = (other.removeprefix(own), other.removesuffix(own))
        if own and own in other and any(re.fullmatch(_FLAG, affix) for affix in affixes):
            found.append(place)
        if re.fullmatch(rf"(data|wave)?(?!q$)({_FLAG})\d?", other):
            general.append(place)
    # Flags that differ only by a number each belong to the column before them.
    if len({plain[place].rstrip("0123456789") for place in general}) < len(general):
        general = [place for place in general if place == names.index(name) + 1]
    return found + general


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


def failed_cells(cells: Cells, meanings: Mapping[float, str], name: str, notes: list[str]) -> Bools:
    """Return the rows that fail a flag that is written as numbers or as words."""
    codes, words = cells.values, [word.lower() for word in cells.words]
    if any(words) and set(words) <= {*_TRUTH, ""}:
        codes = cells.expand(_TRUTH.get(word, np.nan) for word in words)
    bad_words = cells.expand(map(is_bad, words)) == 1
    if not np.isnan(codes).all():
        return failed_codes(codes, meanings, name, notes) | (bad_words & np.isnan(codes))
    if len(kept := sorted(word for word in cells.words if word and not is_bad(word))) > 1:
        notes.append(
            f"The flag {name!r} also has the values {', '.join(kept[:8])}; those rows are kept."
        )
    return bad_words


def failed_codes(
    codes: Floats, meanings: Mapping[float, str], name: str, notes: list[str]
) -> Bools:
    """Return the rows that fail a flag, by its meanings or else by a stated guess."""
    if meanings:
        return np.isin(codes, [code for code, meaning in meanings.items() if is_bad(meaning)])
    seen, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    if not seen.size:
        return np.zeros(len(codes), dtype=bool)
    commonest, share = seen[counts.argmax()], counts.max() / counts.sum()
    # Copernicus and OceanSITES name a flag VHM0_QC, and in their table 0 is unchecked and 1 good.
    standard = re.fullmatch(r"[A-Z][A-Z\d]{3}_QC", name)
    binary = set(seen) == {0, 1}
    if binary and not standard and name.lower().endswith("_qc") and share < 0.9:
        notes.append(
            f"The flag {name!r} is often 0 and often 1, which are taken as unchecked and good."
        )
    elif not standard and len(seen) > 1 and (binary or (commonest == 0 and share > 0.8)):
        notes.append(
            f"The flag {name!r} is mostly {commonest:g}, so any other value is taken to mean bad."
        )
        return ~np.isnan(codes) & (codes != commonest)
    elif not set(seen) <= set(range(10)) or np.isin(seen, _BAD_CODES).any():
        notes.append(f"The flag {name!r} does not explain its codes; 3, 4 and 9 are taken as bad.")
    return np.isin(codes, _BAD_CODES)
