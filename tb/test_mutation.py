"""The mutation tool's own parts. `make mutate` runs the whole of it."""

import ast

import pytest

from tb.mutation.coverage import points
from tb.mutation.judge import ROOT, Verdict
from tb.mutation.mutants import draw, mutants_of, shuffled
from tb.mutation.report import FLOOR, explanations, report

SOURCE = b"""
def elaborate(m, a, b, config):
    assert a == 3
    total = Signal(WIDTH)
    m.d.comb += [b.eq(total), a.eq(config)]
    with m.If(a):
        m.d.sync += total.eq(total + 4)
"""
CAUGHT, SURVIVED, REDRAWN = (Verdict(outcome) for outcome in ("caught", "survived", "redrawn"))


@pytest.fixture(scope="module")
def mutants():
    return shuffled(ROOT / "hdl" / "upramp_hdl", 1)


def test_each_kind_changes_one_place():
    changes = {}
    for mutant in mutants_of("file.py", SOURCE):
        lines = ast.unparse(ast.parse(mutant.apply(SOURCE)).body[1]).splitlines()
        (changes[mutant.kind],) = set(lines) - set(ast.unparse(ast.parse(SOURCE)).splitlines())
    assert {kind: line.strip() for kind, line in changes.items()} == {
        "operator": "m.d.sync += total.eq(total - 4)",
        "constant": "m.d.sync += total.eq(total + 5)",
        "width": "total = Signal(narrower(WIDTH))",
        "enable": "with m.If(1):",
        "delay": "m.d.comb += [b.eq(late(m, total)), a.eq(config)]",
    }


def test_a_mutant_keeps_the_docstring_that_becomes_a_comment_in_the_verilog():
    source = b'"""A block."""' + SOURCE
    docstrings = {ast.get_docstring(ast.parse(each.apply(source))) for each in mutants_of("file.py", source)}
    assert docstrings == {"A block."}


def test_a_key_outlives_a_move_to_another_line():
    here, moved = (
        [mutant.key for mutant in mutants_of("file.py", text)] for text in (SOURCE, b"\n" + SOURCE)
    )
    assert here == moved
    assert len(here) == 5


def test_the_redrawn_are_replaced_and_not_counted(mutants, capsys):
    verdicts = {mutant.key: CAUGHT for mutant in mutants} | {mutant.key: REDRAWN for mutant in mutants[:3]}
    drawn = list(draw(mutants, 20, verdicts))
    assert drawn == mutants[:23]
    assert report({mutant: verdicts[mutant.key] for mutant in drawn})
    assert "20 of 20 mutants caught" in capsys.readouterr().out


def test_it_fails_only_under_the_floor_and_lists_survivors_with_no_reason(mutants, capsys):
    drawn = [mutant for mutant in mutants if mutant.key not in explanations()][:100]
    most = round(100 * (1 - FLOOR))
    assert report(dict.fromkeys(drawn, CAUGHT) | dict.fromkeys(drawn[:most], SURVIVED))
    assert capsys.readouterr().out.count("\n    NOT EXPLAINED") == most
    assert not report(dict.fromkeys(drawn, CAUGHT) | dict.fromkeys(drawn[: most + 1], SURVIVED))


def test_each_explanation_is_of_a_mutant_that_exists(mutants):
    assert set(explanations()) <= {mutant.key for mutant in mutants}


def test_coverage_counts_only_the_design():
    rows = [("upramp_core.v", 1, 0), ("board.v", 1, 1), ("upramp_core.v", 1, 7)]
    text = "".join(f"C '\x01f\x02{file}\x01l\x02{line}' {count}\n" for file, line, count in rows)
    assert [hit for _, hit in points(text)] == [False, True]
