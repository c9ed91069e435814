"""The library's messages, with the command line's flags in place of Python's arguments."""

import re

_FLAGS = "correction|estimator|samples|order|tail|space|structure|method|directions|columns|seed"
_CHANGES = (
    # Where a message gives both forms, only the flag is kept.
    (r'(--[\w-]+ \w+), (\w+="[\w-]+"|fit_model)', r"\1"),
    (r", or exceedance_probability\([^)]*\)", ""),
    (rf'\b({_FLAGS})="([\w-]+)"', r"--\1 \2"),
    (rf"`({_FLAGS})`", r"--\1"),
    (r"design_conditions\(\)", "the `conditions` command"),
    (r"convex_contour\(contour\)", "its convex contour (--convex)"),
    (r"\bvc\.contour\b", "the `contour` command"),
)


def with_flags(message: str) -> str:
    """Return a message as a user of the command line should read it."""
    for pattern, replacement in _CHANGES:
        message = re.sub(pattern, replacement, message)
    return message
