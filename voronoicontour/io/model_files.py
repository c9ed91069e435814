"""Reading and writing models as TOML files."""

import os

import tomli_w

from voronoicontour.errors import ContourError
from voronoicontour.io.files import as_path, decode, read_bytes
from voronoicontour.json_types import JsonObject
from voronoicontour.models.base import Model
from voronoicontour.models.model_table import (
    catalogue_names,
    catalogue_text,
    model_from_table,
    model_to_table,
    parse_table,
)

MAX_MODEL_BYTES = 200_000


def load_model(source: str | os.PathLike[str]) -> Model:
    """Return a model of the catalogue, or the one in a model file.

    Parameters
    ----------
    source : str or path
        A catalogue name such as ``"worldwide-3d"``, or the path of a TOML file.

    Returns
    -------
    model
        The joint distribution, for `contour` or any method's own function.
    """
    path = as_path(source)
    is_file = os.path.exists(path) or path.suffix or len(path.parts) > 1
    if source in catalogue_names() or not is_file:
        return model_from_table(parse_table(catalogue_text(str(source))), str(source))
    table = read_model_table(path)
    try:
        return model_from_table(table, path.name)
    except ContourError as error:
        raise ContourError(f"{path.name}: {error}") from None


def read_model_table(source: str | os.PathLike[str]) -> JsonObject:
    """Return the table of a model file, unchecked."""
    path = as_path(source)
    data = read_bytes(path, MAX_MODEL_BYTES + 1)
    if len(data) > MAX_MODEL_BYTES:
        raise ContourError(
            f"{path.name} is over {MAX_MODEL_BYTES // 1000} kB, too large for a model file. If it "
            "is data, fit a model to it first."
        )
    return parse_table(decode(data, path.name))


def model_text(model: object) -> str:
    """Return a model as the text of a TOML file."""
    table = model_to_table(model)
    if table is None:
        raise ContourError(
            "A model that holds Python functions or objects cannot be saved. Name its "
            "distributions, and write its parameters as formulas."
        )
    # Sections are written one at a time, so that each variable reads like a row of a table.
    lists = {key: table.pop(key) for key in ("variables", "mixture") if key in table}
    sections = [
        f"\n[[{key}]]\n{tomli_w.dumps(each)}" for key, items in lists.items() for each in items
    ]
    return tomli_w.dumps(table) + "".join(sections)
