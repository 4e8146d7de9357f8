"""The boards that carry the self-test, and the top that ties it to their pins."""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import ClockSignal, Elaboratable, Instance, Module, ResetSignal
from amaranth.build import Platform
from amaranth.lib import io
from amaranth_boards.ecpix5 import ECPIX585Platform

from upramp_constraints.ml510 import ML510Platform
from upramp_hdl.selftest.top import SELF_TEST


@dataclass(frozen=True)
class Board:
    platform: Callable[[], Platform]
    leds: Callable[[Platform], tuple[io.PortLike, io.PortLike]]
    """Requests the LEDs for pass and for fail."""


def _green_and_red(platform: Platform) -> tuple[io.PortLike, io.PortLike]:
    """Of different LEDs, for those who cannot tell the colours apart."""
    return platform.request("rgb_led", 0, dir="-").g, platform.request("rgb_led", 1, dir="-").r


def _first_and_second(platform: Platform) -> tuple[io.PortLike, io.PortLike]:
    return platform.request("led", 1, dir="-"), platform.request("led", 2, dir="-")


BOARDS = {"ml510": Board(ML510Platform, _first_and_second), "ecpix5": Board(ECPIX585Platform, _green_and_red)}


class BoardTop(Elaboratable):
    """The self-test is an instance of its Verilog, so that every board builds the text that is simulated."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        passed, failed = (io.Buffer("o", led) for led in self._board.leds(platform))
        m.submodules.pass_led, m.submodules.fail_led = passed, failed
        m.submodules.self_test = Instance(
            SELF_TEST,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(allow_reset_less=True),
            o_passed=passed.o,
            o_failed=failed.o,
        )
        return m
