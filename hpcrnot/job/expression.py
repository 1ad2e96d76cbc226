"""Expressions in one variable, with exact derivatives. They are parsed and walked here, and never executed."""

import ast
import math
import re
from collections.abc import Callable

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.units import excerpt

MAX_LENGTH = 2000
MAX_DEPTH = 100
BISECTIONS = 30  # they narrow a landmark down to 1e-9 of the distance between two points

Function = Callable[[RealArray], RealArray]
Dual = tuple[RealArray, RealArray]  # values and slopes

CONSTANTS = {"pi": math.pi, "e": math.e}
# Each function, and its derivative.
FUNCTIONS: dict[str, tuple[Function, Function]] = {
    "abs": (np.abs, np.sign),
    "sqrt": (np.sqrt, lambda u: 0.5 / np.sqrt(u)),
    "exp": (np.exp, np.exp),
    "log": (np.log, lambda u: 1 / u),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda u: -np.sin(u)),
    "tan": (np.tan, lambda u: np.cos(u) ** -2),
    "atan": (np.arctan, lambda u: 1 / (1 + u**2)),
    "sinh": (np.sinh, np.cosh),
    "cosh": (np.cosh, np.sinh),
    "tanh": (np.tanh, lambda u: np.cosh(u) ** -2),
    "sech": (lambda u: 1 / np.cosh(u), lambda u: -np.tanh(u) / np.cosh(u)),
    "erf": (np.vectorize(math.erf, otypes=[float]), lambda u: 2 / math.sqrt(math.pi) * np.exp(-(u**2))),
}
CHOICES = {"min": np.minimum, "max": np.maximum}  # of two arguments


class Expression:
    """Raises ValueError, with the cause, for a text that is anything but arithmetic in `variable`."""

    def __init__(self, text: str, variable: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"has {len(text)} characters, and the limit is {MAX_LENGTH}")
        # Case is free, but E and T in "E*exp(-(t-T)**2)" are a user's own symbols, not e and t.
        letters = set(re.findall(r"(?<![\w.])[A-Za-z](?!\w)", text))
        if capital := letters & ({"E", variable.upper()} if variable in letters else {"E"}):
            raise ValueError(f"{min(capital)} is not known; write its value in its place")
        # Python's ^ binds more loosely than +, so it has to become ** before it is parsed.
        plain = " ".join(text.lower().split()).replace("−", "-").replace("^", "**").replace("π", "pi")
        if stray := re.search(r"[^a-z0-9_+\-*/(),. ]", plain):
            raise ValueError(f"{excerpt(stray[0])} cannot stand in an expression; use + - * / ** and round brackets")
        if glued := re.search(r"(?<![\w.])(\d+\.?\d*+|\.\d+)(?!e[+-]?\d)[a-z_]\w*", plain):
            raise ValueError(f"{excerpt(glued[0])} is not a number; a product needs its *, as in 2*{variable}")
        try:
            self._tree = ast.parse(plain, mode="eval").body
        except (RecursionError, MemoryError):
            raise ValueError(f"is nested more deeply than the limit of {MAX_DEPTH}") from None
        except SyntaxError as error:
            raise ValueError(f"{excerpt(text)} is not an expression: {error.msg}") from None
        self._variable, self._text = variable, plain
        self(np.empty(0))  # a walk over no points finds all that is not allowed

    def __call__(self, points: RealArray) -> Dual:
        """Values and slopes. Either is NaN or infinite where the expression has none."""
        with np.errstate(all="ignore"):
            return self._walk(self._tree, points, 1)

    def landmarks(self, points: RealArray) -> RealArray:
        """Where a part of the expression, or its slope, passes through zero between two of the rising `points`.

        However narrow a spike is, it sits at such a place: exp(−((t − 5) / 1e-6)²) has its t − 5.
        """
        # The arguments of functions and the operands of powers and quotients: only these can turn into a spike.
        parts = [part for node in ast.walk(self._tree) if isinstance(node, ast.Call) for part in node.args]
        for node in ast.walk(self._tree):
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.Div):
                parts += [node.left, node.right]
        found = [np.empty(0)]
        with np.errstate(all="ignore"):
            for part in (part for part in parts if not isinstance(part, ast.Constant)):
                for order, values in enumerate(self._walk(part, points, 1)):
                    before = np.flatnonzero(np.diff(np.sign(values)))
                    low, high, sign = points[before], points[before + 1], np.sign(values[before])
                    for _ in range(BISECTIONS if len(before) else 0):
                        middle = (low + high) / 2
                        same = np.sign(self._walk(part, middle, 1)[order]) == sign
                        low, high = np.where(same, middle, low), np.where(same, high, middle)
                    found.append(high)
        return np.unique(np.concatenate(found))

    def _walk(self, node: ast.expr, points: RealArray, depth: int) -> Dual:
        if depth > MAX_DEPTH:
            raise ValueError(f"is nested more deeply than the limit of {MAX_DEPTH}")

        def inner(child: ast.expr) -> Dual:
            return self._walk(child, points, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as number):
                return np.full(points.shape, float(str(number))), np.zeros(points.shape)  # a huge int becomes inf
            case ast.Name(id=self._variable):
                return points, np.ones(points.shape)
            case ast.Name(id=name) if name in CONSTANTS:
                return inner(ast.Constant(CONSTANTS[name]))
            case ast.Name(id=name):
                raise ValueError(f"unknown name {excerpt(name)}; the variable is {self._variable}, beside pi and e")
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
                value, slope = inner(operand)
                return (-value, -slope) if isinstance(sign, ast.USub) else (value, slope)
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow() as operator, right):
                return _arithmetic(operator, inner(left), inner(right))
            case ast.Call(ast.Name(id=name), [argument], []) if name in FUNCTIONS:
                (function, derivative), (value, slope) = FUNCTIONS[name], inner(argument)
                return function(value), _chain(derivative(value), slope)
            case ast.Call(ast.Name(id=name), [first, second], []) if name in CHOICES:
                (a, da), (b, db) = inner(first), inner(second)
                value = CHOICES[name](a, b)
                return value, np.where(a == b, (da + db) / 2, np.where(value == a, da, db))
            case ast.Call(ast.Name(id=name)) if name in FUNCTIONS or name in CHOICES:
                raise ValueError(f"{name} takes {'two arguments' if name in CHOICES else 'one argument'}")
            case ast.Call(ast.Name(id=name)):
                raise ValueError(f"unknown function {excerpt(name)}; there are {', '.join([*FUNCTIONS, *CHOICES])}")
        part = excerpt(ast.get_source_segment(self._text, node))
        raise ValueError(f"{part} is not arithmetic; use numbers, + - * / **, and functions by their bare names")


def _chain(outer: RealArray, inner: RealArray) -> RealArray:
    """outer · inner, and zero where the inner slope is: a constant part has no slope, whatever is applied to it."""
    return np.where(inner == 0, 0.0, outer * inner)


def _arithmetic(operator: ast.operator, left: Dual, right: Dual) -> Dual:
    (a, da), (b, db) = left, right
    match operator:
        case ast.Add():
            return a + b, da + db
        case ast.Sub():
            return a - b, da - db
        case ast.Mult():
            return a * b, da * b + a * db
        case ast.Div():
            return a / b, (da - a / b * db) / b
    return a**b, _chain(b * a ** (b - 1), da) + _chain(a**b * np.log(a), db)
