"""Lays out the modules that Yosys wrote: comments, one port a line, and no escaped names."""

import re
import textwrap
from collections.abc import Iterator, Mapping

from .cases import name_states, with_defaults
from .keywords import is_keyword
from .netlist import ModuleNotes, Names
from .temporaries import fold, is_constant, name_temporaries, rename

_MODULE = re.compile(r"^module \\?([^\s(]+) ?\(.*?\);\n(.*?)^endmodule\n", re.MULTILINE | re.DOTALL)
_ESCAPED = re.compile(r"\\(\S+) ")
_STATEMENT = re.compile(r"(?:  \(\*.*\n)*  \S.*\n(?:(?:   |  end|  \)).*\n)*")
_DECLARATION = re.compile(
    r"(?P<attributes>(?:  \(\*.*\n)*)  (?P<kind>input|output|wire|reg) "
    r"(?P<shape>(?:signed )?(?:\[\S+\] )?)(?P<name>\w+)(?P<start>(?: = \S+)?);\n"
)
_NEEDLESS = re.compile(
    # A field that a build does without is declared with no bits, which Verilog cannot say.
    r"  (?:wire|reg) \[-1:0\] \S+ ?;\n"
    # The flip-flop itself is declared with this value.
    r"|  \(\* init = \S+ \*\)\n"
    # It lets synthesis differ from simulation.
    r"| +\(\* full_case = \S+ \*\)\n"
    # Yosys has each `always @*` read a register that nothing drives. `_woken` does without it.
    r"|  reg \S+dump_module\S+ += 0;\n|    if \(\S+dump_module\S+ \) begin end\n"
)
_INSTANCE = re.compile(r"^(  \w+ +)(\w+?)_? +\($", re.MULTILINE)
_COMBINATIONAL = "  always @* begin\n"
_COMMENT_WIDTH = 110


def tidy(text: str, blocks: Mapping[str, ModuleNotes], groups: Mapping[str, str]) -> str:
    bodies = dict(_MODULE.findall(_NEEDLESS.sub("", text)))
    return "".join(
        _module(path, block, _unescaped(bodies[path], blocks), {} if "." in path else groups)
        for path, block in blocks.items()
    )


def _unescaped(body: str, blocks: Mapping[str, ModuleNotes]) -> str:
    names = Names(re.findall(r"\w+", _ESCAPED.sub("", body)))

    def plain(name: str) -> str:
        if name in blocks:
            return name.replace(".", "__")
        if name.isidentifier():  # so a keyword
            return f"{name}_"
        if name.startswith("$"):
            return f"_0{name[1:]}_" if name[1:].isdigit() else names.take("value")
        wish = re.sub(r"\W+", "__", name).strip("_")
        return names.take(wish, f"{wish}_field")

    renamed = {name: plain(name) for name in dict.fromkeys(_ESCAPED.findall(body))}
    return _ESCAPED.sub(lambda found: renamed[found[1]], body)


def _module(path: str, block: ModuleNotes, body: str, groups: Mapping[str, str]) -> str:
    statements = _STATEMENT.findall(body)
    assert "".join(statements) == body, f"{path} has text of an unknown form"
    directions, declared, logic = {}, {}, []
    for statement in statements:
        found = _DECLARATION.fullmatch(statement)
        if not found:
            logic.append(statement)
        elif found["kind"] in ("input", "output"):
            directions[found["name"]] = found["kind"]
        else:
            declared[found["name"]] = found

    ports = [name if name in directions else f"{name}_" for name in block.ports]
    head = _port_list([(directions[name], declared[name]) for name in ports], groups)
    logic = fold(logic, {name: found["shape"] for name, found in declared.items()})
    names = Names(re.findall(r"\w+", body))
    renamed = name_temporaries(logic, names)
    inner = sorted(declared.keys() - ports, key=lambda name: renamed.get(name, name))
    declarations = rename((declared[name][0] for name in inner), renamed)
    logic = [with_defaults(_without_keyword(statement, names)) for statement in rename(logic, renamed)]
    inside = "".join([*declarations, "\n", *_woken(logic, names)])
    return (
        f"\n{''.join(map(_comment, block.purpose))}// Source: {block.source}\n"
        f"module {path.replace('.', '__')} (\n{head});\n"
        f"{name_states(inside, block.machines)}endmodule\n"
    )


def _without_keyword(statement: str, names: Names) -> str:
    """Only an instance can still have a keyword for its name."""
    found = _INSTANCE.search(statement)
    if not found or not is_keyword(found[2]):
        return statement
    return statement.replace(found[0], f"{found[1]}{names.take(f'{found[2]}_part')} (")


def _woken(logic: list[str], names: Names) -> Iterator[str]:
    """A simulator never runs an `always @*` of constants, so such a block is given a wire to read."""
    for statement in logic:
        if statement.startswith(_COMBINATIONAL) and is_constant(statement):
            wire = names.take("powered")
            yield f"  wire {wire};\n  assign {wire} = 1'h1;\n"
            statement = statement.replace(_COMBINATIONAL, f"{_COMBINATIONAL}    if ({wire}) begin end\n")
        yield statement


def _port_list(ports: list[tuple[str, re.Match[str]]], groups: Mapping[str, str]) -> str:
    text = ""
    for place, (direction, port) in enumerate(ports, 1):
        if port["name"] in groups:
            text += "\n" * (place > 1) + _comment(groups[port["name"]], "  ")
        text += f"{port['attributes']}  {direction:6} {port['kind']:4} {port['shape']:8}{port['name']}"
        text += port["start"] + "," * (place < len(ports)) + "\n"
    return text


def _comment(text: str, indent: str = "") -> str:
    # Older tools read ASCII only.
    words = " ".join(text.encode("ascii", "replace").decode().split())
    return "".join(f"{indent}// {line}\n" for line in textwrap.wrap(words, _COMMENT_WIDTH))
