"""Evaluates the formulas of aperture macros and of board files, and nothing else of Python."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FROM_MATH = "sqrt exp log10 sin cos tan asin acos atan atan2 sinh cosh tanh floor ceil fmod hypot"
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    **{"ln": math.log, "abs": abs, "round": round, "int": int, "min": min, "max": max},
}


def evaluate(formula: str, names: Mapping[str, float]) -> float:
    """Raises ValueError unless the formula gives a finite number."""

    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(int() | float() as constant):
                return float(constant)
            case ast.Name(name):
                return math.pi if name == "pi" else names[name]
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name(name), arguments, []):
                return float(_FUNCTIONS[name](*map(value, arguments)))
        raise ValueError

    # Python has no integers with leading zeros.
    text = re.sub(r"(?<![\w.])0+(?=\d)", "", formula.strip()).replace("^", "**")
    try:
        if math.isfinite(result := value(ast.parse(text, mode="eval").body)):
            return result
    except (SyntaxError, ValueError, KeyError, TypeError, ArithmeticError, RecursionError):
        pass
    raise ValueError(f"'{formula[:40]}' is not a number or a formula that gives one")
