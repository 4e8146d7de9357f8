"""The five kinds of fault. Each takes a node of Python's syntax tree, and yields (node, replacement)."""

import ast
import copy
import re
from ast import unparse

_OPERATORS = {
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitOr},
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.LShift: ast.RShift, ast.RShift: ast.LShift},
    **{ast.Eq: ast.NotEq, ast.NotEq: ast.Eq},
    **{ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt},
}
_METHODS = {"any": "all", "all": "any", "shift_left": "shift_right", "shift_right": "shift_left"}
_PIPELINE_OWN = {"m", "let", "step", "start", "run", "wait", "join", "at", "ready", "pop", "put", "stage"}

# Settings and constants hold still through an exposure, so a clock's delay to them is no fault.
_STEADY = re.compile(r"config|plan|region|build|^[A-Z_]+$|^-?\d+$|^axi\.")


def _called(node):
    return unparse(node.func) if isinstance(node, ast.Call) else ""


def operator(node):
    changed = copy.copy(node)
    match node:
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            changed.op = _OPERATORS[type(op)]()
            yield node, unparse(changed)
        case ast.Compare(ops=[op]) if type(op) in _OPERATORS:
            changed.ops = [_OPERATORS[type(op)]()]
            yield node, unparse(changed)
        case ast.UnaryOp(op=ast.Invert()):
            yield node, unparse(node.operand)
        case ast.Attribute(attr=name) if name in _METHODS:
            changed.attr = _METHODS[name]
            yield node, unparse(changed)


def constant(node):
    if isinstance(node, ast.Constant) and type(node.value) is int:
        yield node, str(0 if node.value == 1 else node.value + 1)


def width(node):
    if _called(node) in ("Signal", "In", "Out") and node.args:
        if not re.search(r"^1$|signature|layout|^shape\(", unparse(node.args[0]), re.IGNORECASE):
            yield node.args[0], f"narrower({unparse(node.args[0])})"
    elif _called(node) == "Signal.like":
        arguments = [f"narrower({unparse(node.args[0])}.shape())", *map(unparse, node.keywords)]
        yield node, f"Signal({', '.join(arguments)})"
    elif _called(node) == "shape":
        yield node, f"narrower({unparse(node)})"
    elif isinstance(node, ast.Slice) and node.upper:
        yield node.upper, f"{unparse(node.upper)} - 1"


def enable(node):
    if _called(node).endswith((".If", ".Elif")):
        yield node.args[0], "1"
    elif _called(node) == "Mux" and unparse(node.args[2]) == "0":
        yield node, unparse(node.args[1])


def delay(node):
    match node:
        case ast.Call(func=ast.Name(id="delay")):
            yield node.args[2], f"{unparse(node.args[2])} + 1"
        case ast.Attribute(value=ast.Name(id="p"), attr=name) if name not in _PIPELINE_OWN:
            yield node, f"late(p.m, {unparse(node)})"
        case ast.AugAssign(target=ast.Attribute(attr="comb", value=ast.Attribute(value=module))):
            for call in ast.walk(node.value):
                if _called(call).endswith(".eq"):
                    value = call.args[0]
                    if not any(_STEADY.search(unparse(part)) for part in (call.func, value)):
                        yield value, f"late({unparse(module)}, {unparse(value)})"


KINDS = (operator, constant, width, enable, delay)
