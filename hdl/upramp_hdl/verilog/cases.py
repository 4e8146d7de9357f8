"""Case statements as a design review asks for them: each with a default, and states by name."""

import re
from collections.abc import Mapping, Sequence

_CASE = re.compile(r"^( +)casez (\(.*\)\n)((?:\1 .*\n)*)\1endcase\n", re.MULTILINE)
_NUMBER = r"\d+'h([0-9a-f]+)"


def with_defaults(statement: str) -> str:
    """Every signal has been given a value before the case, so the default has nothing to do."""

    def complete(case: re.Match[str]) -> str:
        indent, selector, items = case.groups()
        labels = re.findall(rf"^{indent}  (\S.*):$", items, re.MULTILINE)
        keyword = "casez" if re.search("[?z]", "".join(labels)) else "case"
        default = f"{indent}  default:\n{indent}      /* empty */;\n" * ("default" not in labels)
        return f"{indent}{keyword} {selector}{with_defaults(items)}{default}{indent}endcase\n"

    return _CASE.sub(complete, statement)


def name_states(text: str, machines: Mapping[str, Sequence[str]]) -> str:
    """`text` is the inside of a module. `machines` has each state register's states, from 0 up."""
    for register, states in machines.items():
        text = _name_states(text, register, states)
    return text


def _name_states(text: str, register: str, states: Sequence[str]) -> str:
    prefix = register.removesuffix("state")
    names = [re.sub(r"\W", "_", prefix + state, flags=re.ASCII).upper() for state in states]

    def named(before: str, where: str) -> str:
        pattern = re.compile(f"({before}){_NUMBER}", re.MULTILINE)
        return pattern.sub(lambda found: found[1] + names[int(found[2], 16)], where)

    case = re.compile(rf"^( +)case \({register}\)\n(?:\1 .*\n)*", re.MULTILINE)
    text = case.sub(lambda found: named(f"^{found[1]}  ", found[0]), text)
    text = named(rf"\b{register}(?:_next)? ==? ", text)
    width = max((len(names) - 1).bit_length(), 1)
    declared = (f"  localparam [{width - 1}:0] {name} = {width}'d{n};\n" for n, name in enumerate(names))
    return "".join(declared) + text
