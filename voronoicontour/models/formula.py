"""Arithmetic formulas from users, walked as a syntax tree and never executed."""

import ast
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, counted, suggestion

MAX_LENGTH = 2000
MAX_DEPTH = 60

_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "cos": np.cos,
    "cosh": np.cosh,
    "erf": special.erf,
    "exp": np.exp,
    "gamma": special.gamma,
    "hypot": np.hypot,
    "ln": np.log,
    "log": np.log,
    "log10": np.log10,
    "max": np.maximum,
    "min": np.minimum,
    "sin": np.sin,
    "sinh": np.sinh,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "tanh": np.tanh,
}
_CONSTANTS = {"pi": np.pi}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}

# A number, a name, or a function with its operands.
_Term = float | str | tuple[np.ufunc, list["_Term"]]


@dataclass(frozen=True)
class Formula:
    """A checked formula; call it with a mapping of its names to numbers or arrays."""

    text: str
    names: frozenset[str]
    _term: _Term = field(repr=False, compare=False)

    def __call__(self, values: Mapping[str, ArrayLike]) -> float | Floats:
        # The caller checks the result, as only it can say which value is at fault.
        with np.errstate(all="ignore"):
            return _evaluate(self._term, values)


def parse_formula(text: str, known: Iterable[str]) -> Formula:
    """Check `text` against the allow-list; it may use the names in `known`."""
    if len(text) > MAX_LENGTH:
        raise ContourError(
            f"A formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Shorten it."
        )
    if "#" in text:
        raise ContourError(f"The formula {text!r} holds '#', which is not arithmetic. Remove it.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(" ".join(text.split()), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ContourError(
            f"The formula {text[:200]!r} cannot be read. Check its brackets and operators, "
            "as in '0.1 + 1.489 * Hs**0.19'."
        ) from None
    used: set[str] = set()
    try:
        term = _translate(tree.body, list(known), used, 1)
    except ContourError as error:
        raise ContourError(f"In the formula {text[:200]!r}: {error}") from None
    return Formula(text, frozenset(used), term)


def _translate(node: ast.expr, known: list[str], used: set[str], depth: int) -> _Term:
    if depth > MAX_DEPTH:
        raise ContourError(f"it nests more than {MAX_DEPTH} operations. Simplify it.")

    def apply(function: np.ufunc, *operands: ast.expr) -> _Term:
        return function, [_translate(each, known, used, depth + 1) for each in operands]

    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if not abs(value) < 1e308:
                raise ContourError("a number is too large for floating point.")
            return float(value)
        case ast.Name(id=name) if name in known:
            used.add(name)
            return name
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.Name(id=name):
            raise ContourError(
                f"{name!r} is not known here.{suggestion(name, known)} "
                f"It may use: {', '.join([*known, *_CONSTANTS])}."
            )
        case ast.BinOp(op=ast.BitXor()):
            raise ContourError("write a power as **, not ^.")
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return apply(_OPERATORS[type(sign)], operand)
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in _FUNCTIONS:
            if len(args) != _FUNCTIONS[name].nin:
                raise ContourError(f"{name} takes {counted(_FUNCTIONS[name].nin, 'argument')}.")
            return apply(_FUNCTIONS[name], *args)
    raise ContourError(
        f"only numbers, names, + - * / ** and these functions are allowed: {', '.join(_FUNCTIONS)}."
    )


def _evaluate(term: _Term, values: Mapping[str, ArrayLike]) -> float | Floats:
    if isinstance(term, str):
        return np.asarray(values[term], dtype=float)
    if isinstance(term, tuple):
        return term[0](*(_evaluate(operand, values) for operand in term[1]))
    return term
