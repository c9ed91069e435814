"""A user's text, made safe to draw."""

import re

# What XML forbids, and the halves of pairs that no encoding can write.
_UNWRITABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Return text that any font, file or page can take.

    Python holds each byte of a file name that is not UTF-8 as a surrogate. Those are read as
    Latin-1, and control characters become spaces.
    """
    return _UNWRITABLE.sub(" ", re.sub("[\udca0-\udcff]", lambda b: chr(ord(b[0]) - 0xDC00), text))
