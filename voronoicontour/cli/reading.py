"""The options of every command that reads a record."""

from typing import Annotated

from voronoicontour.cli.options import option

Station = Annotated[
    str | None, option("One place from a file of several.", "--station", metavar="NAME")
]
KeepSuspect = Annotated[
    bool, option("Keep the spikes and flat lines that the audit finds.", "--keep-suspect")
]
