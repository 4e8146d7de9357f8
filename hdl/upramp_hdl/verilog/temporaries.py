"""Yosys gives each operator's result a number. This folds the numbers away, or puts names in their place."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from .keywords import is_keyword
from .netlist import Names

_TEMPORARY = re.compile(r"\b_\d+_\b")
_NAME = re.compile(r"(?<![\w'])[A-Za-z_]\w*")
_TARGET = re.compile(r"^ +(?:assign )?([\w{][^=(\n]*?) <?= ", re.MULTILINE)
_INSTANCE = re.compile(r"(\w+) \($", re.MULTILINE)
_OPERAND = r"[\w']+(?:\[[\d:]+\])?"
_CONDITION = re.compile(
    rf"  assign (\w+) = (?:([~!&|^]) {_OPERAND}|{_OPERAND} ([&|^<>]|[=!<>]=) {_OPERAND});\n"
)
_LONGEST_FOLDED = 70
"""Characters. A longer condition keeps a wire of its own."""


def _targets(statement: str) -> list[str]:
    sides = re.sub(r"\[.*?\]", "", " ".join(_TARGET.findall(statement)))
    return _NAME.findall(sides)


def is_constant(statement: str) -> bool:
    """It names no signal but those that it assigns."""
    return all(
        map(is_keyword, set(_NAME.findall(statement.replace("/* empty */", ""))) - set(_targets(statement)))
    )


def fold(logic: list[str], shapes: Mapping[str, str]) -> list[str]:
    """Writes each one-bit condition that is used once where it is used.

    Verilog widens an expression to suit its surroundings. That changes no comparison or reduction, and no
    `&`, `|`, `^` or `!` of unsigned bits, so only those are folded.
    """
    logic, places, conditions = list(logic), defaultdict(list), []
    signed = {name for name, shape in shapes.items() if "signed" in shape}
    for place, statement in enumerate(logic):
        for name in _TEMPORARY.findall(statement):
            places[name].append(place)
        found = _CONDITION.fullmatch(statement)
        if found and not shapes[found[1]] and signed.isdisjoint(_NAME.findall(statement)):
            conditions.append((place, found[1], found[3]))
            if found[2]:
                logic[place] = statement.replace(f"= {found[2]} ", f"= {found[2].replace('~', '!')}")

    for place, name, operator in conditions:
        users = [other for other in places.get(name, ()) if other != place]
        expression = logic[place].partition(" = ")[2].removesuffix(";\n")
        if len(users) != 1 or len(expression) > _LONGEST_FOLDED:
            continue
        user = logic[users[0]]
        # Inside a block, a signal that the block itself assigns may not have its final value yet.
        if set(_targets(user)) & set(_NAME.findall(expression)):
            continue
        before, after = re.split(rf"\b{name}\b", user)
        logic[users[0]] = before + _bracketed(expression, operator, before, after) + after
        logic[place] = ""
        for inner in _TEMPORARY.findall(expression):
            places[inner] = [users[0] if other == place else other for other in places[inner]]
    return [statement for statement in logic if statement]


def _bracketed(expression: str, operator: str | None, before: str, after: str) -> str:
    alone = (before[-1], after[0]) == ("(", ")") or (before.endswith(" = ") and after[0] == ";")
    chained = operator in ("&", "|") and before.endswith(" = ") and after.startswith(f" {operator} ")
    negation = operator is None and expression[0] == "!" and not re.search(r"(= [~!&|^-] ?|\S)$", before)
    return expression if alone or chained or negation else f"({expression})"


def name_temporaries(logic: list[str], names: Names) -> dict[str, str]:
    """`x_next` is what `x` takes at the clock, and `x_t1` and so on lead up to `x`. So an edit to one
    signal's logic renames no other's. What leads to nothing gets no name."""
    renamed: dict[str, str] = {}
    targets = [_targets(statement) for statement in logic]
    drivers: dict[str, str] = defaultdict(str)  # Several statements may each drive a part of one name.
    for statement, some in zip(logic, targets, strict=True):
        for name in dict.fromkeys(some):
            drivers[name] += statement
    counts: Counter[str] = Counter()
    for statement, some in zip(logic, targets, strict=True):
        # A statement that assigns nothing is an instance.
        named = [name for name in some or _INSTANCE.findall(statement) if not _TEMPORARY.match(name)]
        waiting = [statement] if named else []
        while waiting:
            text, served = waiting.pop(), named[0].rstrip("_")
            for name in _TEMPORARY.findall(text):
                if name not in renamed:
                    clocked = f" {named[0]} <= {name};" in text
                    counts[served] += not clocked
                    renamed[name] = names.take(f"{served}_next" if clocked else f"{served}_t{counts[served]}")
                    waiting.append(drivers[name])
    return renamed


def rename(statements: Iterable[str], renamed: Mapping[str, str]) -> list[str]:
    """Leaves out the statements that lead to nothing."""
    return [
        _TEMPORARY.sub(lambda found: renamed[found[0]], statement)
        for statement in statements
        if all(name in renamed for name in _TEMPORARY.findall(statement))
    ]
