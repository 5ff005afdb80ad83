"""Laws written as text, such as "lomax(2.5, scale=1.2)". The text is parsed, never evaluated."""

import ast
import math
import operator
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

_MAX_LENGTH = 10_000
_PREFIXES = ("scipy.stats.", "stats.")
_CONSTANTS = {"inf": math.inf, "pi": math.pi}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


class Call(NamedTuple):
    name: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]


def parse(text: str, name: str) -> Call | float:
    """The call or the number that the text spells. Arguments may use + - * / and **."""
    try:
        if len(text) > _MAX_LENGTH:
            raise ValueError
        node = ast.parse(text.strip(), mode="eval").body
        if isinstance(node, ast.Call):
            keywords = {str(item.arg): _argument(item.value) for item in node.keywords}
            if len(keywords) < len(node.keywords):
                raise ValueError
            return Call(_family_name(node.func), tuple(map(_argument, node.args)), keywords)
        if isinstance(node, ast.Name | ast.Attribute) and ast.unparse(node) not in _CONSTANTS:
            return Call(_family_name(node), (), {})
        return _number(node)
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise ValueError(
            f"{name} = {reprlib.repr(text)} is not a law. Write a number, or a SciPy name with "
            f'numbers as its arguments, such as "lomax(2.5, scale=1.2)".'
        ) from None


def _family_name(node: ast.expr) -> str:
    name = ast.unparse(node)
    for prefix in _PREFIXES:
        name = name.removeprefix(prefix)
    if not name.isidentifier():
        raise ValueError
    return name


def _argument(node: ast.expr) -> float | list[float]:
    if isinstance(node, ast.List | ast.Tuple):
        return [_number(item) for item in node.elts]
    return _number(node)


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_number(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_number(left), _number(right))
    raise ValueError
