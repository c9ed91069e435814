"""`Origin`: the options that a record was read with, which its contours and models keep."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Origin:
    """`entries` has the words of --columns by variable; `winds`, the data's speeds by height."""

    variables: tuple[str, ...] = ()
    entries: Mapping[str, str] = field(default_factory=dict)
    at: tuple[float, ...] | None = None
    station: str | None = None
    keep_suspect: bool = False
    start: str | None = None
    end: str | None = None
    winds: Mapping[float, str] = field(default_factory=dict)
