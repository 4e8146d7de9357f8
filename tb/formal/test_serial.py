"""The divider and the serial multiplier, at reduced widths."""

import pytest

from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault
from tb.formal.properties.serial import divider_proof, multiplier_proof
from upramp_hdl.arithmetic import serial


def test_divider(seed):
    assert_holds(divider_proof(), seed)


def test_multiplier(seed):
    assert_holds(multiplier_proof(), seed)


@pytest.mark.slow
@for_each_fault(
    Fault("the quotient is exact", serial.Divider.elaborate, "remainder.eq(0)", "remainder.eq(1)"),
)
def test_fault_in_divider(fault, seed):
    fault.assert_caught(divider_proof, seed)


@pytest.mark.slow
@for_each_fault(
    Fault("the product is exact", serial.SerialMultiplier.elaborate, "high + Mux", "high ^ Mux"),
)
def test_fault_in_multiplier(fault, seed):
    fault.assert_caught(multiplier_proof, seed)
