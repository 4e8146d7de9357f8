"""What random exposures of a modest size do not show, checked in the fast harness."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tb.support.exposures import checked_exposure
from tb.support.faults import stream_of
from tb.support.latencies import LATENCIES
from tb.support.stimulus import as_samples, log_uniform, random_exposure, sky, usual_settings
from upramp_hdl.layout import ADDRESS_BITS, BURST_BYTES
from upramp_hdl.loading import encode_settings
from upramp_hdl.registers import EVENTS, INPUT_DEPTH, register_map
from upramp_model import Grid, Settings, Window, fit
from upramp_model.calibration.formats import MOST_LANES, MOST_OUTPUTS, REMAINDER, RESPONSE_ENTRIES
from upramp_model.kalman.tables import MOST_BANKS, Tables
from upramp_model.neighbours.grid import MOST_COLUMNS
from upramp_model.parameters import MOST_DETECTORS, PIXEL_COUNT
from upramp_sim.buffers import Buffers
from upramp_sim.compare import first_difference
from upramp_sim.driver import Driver
from upramp_sim.harness.harness import TUSER, RegisterError
from upramp_sim.harness.shared import Channel
from upramp_sim.rtl import RtlExposure, load_inputs

_SHORT_WAIT = 20  # clocks


def _start_idle(harness, build, **registers):
    """Starts a tiny exposure, and sends it nothing."""
    settings, driver = usual_settings(build, pixels=4, reads=2, skip=0), Driver(harness)
    buffers = Buffers.place(settings, driver.state_bytes)
    harness.run(_SHORT_WAIT)  # for an aborted exposure to leave the bus
    load_inputs(harness, buffers)
    driver.load_tables(settings.tables)
    driver.start(encode_settings(settings, build) | buffers.registers | registers)
    return driver


def _idle_exposure(harness, build, **registers):
    """Returns when the settings have been checked, since a register access waits for that."""
    driver = _start_idle(harness, build, **registers)
    driver.status()
    return driver


def keeps_pace(harness, build, rng):
    """With ideal memory, a sample takes one clock, or as long as its state takes on a narrow bus."""
    settings = usual_settings(build, pixels=6000, reads=6, skip=0)
    settings = replace(settings, grid=Grid(columns=20, outputs=2) if build.neighbours else None)
    cube = as_samples(sky(rng, settings.reads, settings.pixels))[:, None]
    exposure = RtlExposure(harness, settings, build)
    for samples in cube:
        exposure.add_read(samples)
    outputs, activity = exposure.finish()
    assert first_difference(outputs, fit(cube, settings, build)) is None
    beats = 8 * Driver(harness).state_bytes / build.bus_width
    beats += build.calibrated * 32 / build.bus_width
    assert activity.cycles / cube.size <= max(1.03, 1.1 * beats)


def fills_every_buffer_and_loses_nothing(harness, build, rng):
    """Each channel in turn stops, in a frame larger than all the core's buffers together."""
    settings = usual_settings(
        build, pixels=1100, detectors=4, reads=3, skip=0, window=Window(start=0, stride=32)
    )
    cube = as_samples(sky(rng, settings.reads, 4400)).reshape(settings.reads, 4, -1)
    for channel in Channel:
        exposure = RtlExposure(harness, settings, build)
        harness.load(*stream_of(cube))
        harness.run(int(rng.integers(1000, 3000)))
        harness.knobs.frozen = channel
        harness.run(8000)
        harness.knobs.frozen = 0
        outputs, activity = exposure.finish()
        assert first_difference(outputs, fit(cube, settings, build)) is None
        assert activity.input_peak == INPUT_DEPTH + 1
    driver = _idle_exposure(harness, build)
    harness.run(_SHORT_WAIT)
    assert driver["INPUT_PEAK"] == 0


def reports_the_first_sample_that_is_lost(harness, build, rng):
    settings = usual_settings(build, pixels=3 * INPUT_DEPTH, reads=2, skip=0)
    harness.knobs.frozen, harness.knobs.pace = Channel.B, 2**32
    RtlExposure(harness, settings, build)
    lost = harness.counts.samples_lost
    harness.load(*stream_of(np.zeros((2, 1, settings.pixels), np.uint16)))
    assert harness.run(3 * settings.pixels, until_irq=True)
    assert 0 < harness.counts.samples_lost - lost <= 4
    assert "OVERRUN" in Driver(harness).events()
    harness.knobs.frozen = harness.knobs.pace = 0


def times_out_when_told(harness, build, rng):
    for timeout in (100, int(rng.integers(1000, 5000))):
        driver = _idle_exposure(harness, build, TIMEOUT=timeout)
        assert not harness.run(timeout - _SHORT_WAIT // 2, until_irq=True)
        # The fetch of the calibration words is the last thing that moves.
        assert harness.run(_SHORT_WAIT * (1 + build.calibrated), until_irq=True)
        assert (driver.status(), driver.events()) == ({"FAILED"}, {"STREAM_TIMEOUT"})
    for bit in range(9, 32):
        driver = _idle_exposure(harness, build, TIMEOUT=(1 << bit) + 50)
        assert not harness.run(200, until_irq=True), f"bit {bit}"
        driver.abort()


def bears_a_pause_one_clock_short_of_the_timeout(harness, build, rng):
    """The pause is between two samples of the first read, while memory has nothing to do."""
    timeout = int(rng.integers(200, 400))
    for pause, events in ((timeout - 1, set()), (timeout, {"STREAM_TIMEOUT"})):
        driver = _idle_exposure(harness, build, TIMEOUT=timeout)
        for wait, mark in ((150, TUSER), (pause, 0)):
            harness.run(wait)
            harness.load(np.zeros(1, np.uint16), np.array([mark], np.uint8))
            harness.run(1)
        harness.run(_SHORT_WAIT)
        assert driver.events() - {"STRAY_SAMPLE"} == events, pause
        driver.abort()


def leaves_the_bus_before_it_says_so_whenever_it_is_aborted(harness, build, rng):
    counts = harness.counts
    for clocks in range(100):
        driver = _idle_exposure(harness, build, IRQ_ENABLE=EVENTS.pack(DONE=1, DRAINED=1))
        harness.load(*stream_of(np.zeros((2, 1, 4), np.uint16)))
        harness.run(clocks)
        driver.abort()
        assert harness.run(200, until_irq=True)
        moved, busy = counts.bytes_moved, counts.bursts_in_flight
        harness.run(_SHORT_WAIT)
        assert (counts.bytes_moved, busy) == (moved, 0), clocks


def finds_no_window_that_begins_far_past_the_frame(harness, build, rng):
    """Without its top bit, each start would lie inside the frame."""
    settings = usual_settings(build, pixels=300, reads=2, skip=0)
    settings = replace(settings, calibration=None, window=Window(start=5, stride=32))
    driver = Driver(harness)
    buffers = Buffers.place(settings, driver.state_bytes)
    load_inputs(harness, buffers)
    driver.load_tables(settings.tables)
    for bit in range(9, PIXEL_COUNT.width):
        driver.start(encode_settings(settings, build) | buffers.registers | {"WINDOW_START": 5 + (1 << bit)})
        harness.load(*stream_of(np.zeros((2, 1, settings.pixels), np.uint16)))
        harness.run(1500)
        assert (driver.status(), "BAD_SETTINGS" in driver.events()) == ({"FAILED"}, True), bit


def takes_each_count_at_its_largest(harness, build, rng):
    """`impossible_settings` has each of them one larger."""
    settings, cube = random_exposure(
        rng,
        build,
        pixels=MOST_LANES,
        reads=build.max_reads,
        detectors=MOST_DETECTORS,
        skip=0,
        calibrate=True,
    )
    if settings.tables:
        settings = replace(settings, tables=Tables(settings.tables.codes[[0] * MOST_BANKS]))
    if settings.calibration:
        settings = replace(settings, calibration=replace(settings.calibration, outputs=MOST_LANES))
    checked_exposure(harness, cube, settings, build)


def holds_the_longest_row_and_refuses_a_longer(harness, build, rng):
    """Memory stalls, so the stage must wait for room as it drains."""
    if not build.neighbours:
        return
    grid = Grid(columns=build.row_samples // MOST_DETECTORS, outputs=2 ** int(rng.integers(4)))
    case = {"reads": 7, "skip": 0, "detectors": MOST_DETECTORS, "grid": grid}
    settings, cube = random_exposure(rng, build, pixels=3 * grid.columns, **case)
    harness.knobs.stalled, harness.knobs.stall_chance = Channel.W, 200
    checked_exposure(harness, cube, settings, build)
    harness.knobs.stalled = 0
    longer = register_map(build)["NEIGHBOURS"].pack(OUTPUTS=3, STRIP=build.row_samples // 3 + 1)
    driver = _idle_exposure(harness, build, NEIGHBOURS=longer)
    harness.load(*stream_of(np.zeros((2, 1, 4), np.uint16)))
    assert harness.run(2 * build.row_samples, until_irq=True)
    assert "BAD_SETTINGS" in driver.events()


def takes_the_grids_at_each_limit(harness, build, rng):
    if not build.neighbours:
        return
    for outputs, strip in (1, MOST_COLUMNS), (MOST_OUTPUTS, 2), (3, 2), (2, 3), (1, 4):
        grid = register_map(build)["NEIGHBOURS"].pack(OUTPUTS=outputs, STRIP=strip)
        driver = _idle_exposure(harness, build, NEIGHBOURS=grid)
        assert driver.status() == {"BUSY"}, (outputs, strip)
        driver.abort()


def uses_a_response_only_if_it_is_whole(harness, build, rng):
    if not build.calibrated:
        return
    start, *entries = [("RESPONSE_START", 0), *[("RESPONSE_DATA", REMAINDER.max)] * RESPONSE_ENTRIES]
    loads = {
        "never loaded": ([], 1, False),
        "whole": ([start, *entries], 1, True),
        "a word over": (entries[:1], 1, False),
        "a word short": ([start, *entries[1:]], 1, False),
        "a word too large": ([("RESPONSE_DATA", REMAINDER.max + 1)], 1, False),
        "a detector short": ([start, *entries], 2, False),
        "every detector": (entries * (MOST_DETECTORS - 1), MOST_DETECTORS, True),
        "so many more that the count comes round": (entries * 2 * MOST_DETECTORS, MOST_DETECTORS, False),
    }
    driver, on = Driver(harness), register_map(build)["REFINEMENTS"].pack(RESPONSE=1)
    for name, (writes, detectors, whole) in loads.items():
        for register, value in writes:
            driver[register] = value
        _idle_exposure(harness, build, REFINEMENTS=on, PIXELS=1, DETECTORS=detectors)
        assert driver.status() == {"BUSY" if whole else "FAILED"}, name
        driver.abort()
        harness.run(10 * _SHORT_WAIT)


def _accepts(harness, build, registers):
    harness.reset()
    driver = Driver(harness)
    driver.load_tables(usual_settings(build, pixels=1, reads=2, skip=0).tables)
    driver.start(registers)
    harness.run(_SHORT_WAIT)
    outcome = driver.status(), driver.events()
    assert outcome in (({"BUSY"}, set()), ({"FAILED"}, {"BAD_SETTINGS"}))
    return outcome[0] == {"BUSY"}


def sizes_the_largest_buffers_to_the_burst(harness, build, rng):
    """Frames too large to simulate. A buffer may end just below another or the top, and no later."""
    state_bytes = Driver(harness).state_bytes
    sizes = [(PIXEL_COUNT.max, detectors, build.max_reads) for detectors in range(1, 5)]
    sizes += [
        (
            int(log_uniform(rng, 256, PIXEL_COUNT.max)),
            int(rng.integers(1, 5)),
            int(rng.integers(2, build.max_reads)),
        )
        for _ in range(8)
    ]
    for pixels, detectors, reads in sizes:
        step = int(rng.integers(1, pixels // 256 + 1))
        window = Window(start=0, step=step, stride=31 * step + 1)
        settings = Settings(pixels=pixels, detectors=detectors, reads=reads, skip=reads - 2, window=window)
        buffers = Buffers.place(settings, state_bytes, in_place=False)
        spans = {name: getattr(buffers, name).size for name in ("state", "result", "window")}
        registers = encode_settings(settings, build)
        if calibrating := build.calibrated and rng.random() < 0.7:
            spans |= {"window": 2 * spans["window"], "calibration": spans["result"] // 2}
            registers["CORRECTIONS"] = 1 << int(rng.integers(6))
        room = {f"{name.upper()}_BASE": -(-size // BURST_BYTES) * BURST_BYTES for name, size in spans.items()}
        # The core begins to fetch the words at once, from a buffer that is too large to simulate.
        harness.knobs.frozen = Channel.AR
        bases, top = {}, 2**ADDRESS_BITS
        for name in rng.permutation(list(room)).tolist():
            bases[name] = top = top - room[name]
        packed = registers | bases
        assert _accepts(harness, build, packed), packed
        for name, base in bases.items():
            assert not _accepts(harness, build, packed | {name: base + BURST_BYTES}), (name, packed)
        assert _accepts(harness, build, packed | {"WINDOW_STRIDE": 31 * step}) == calibrating, packed
    harness.knobs.frozen = 0


def refuses_an_empty_frame_wherever_it_lies(harness, build, rng):
    """A count of 0 wraps to the largest frame, which most placements would refuse for its size alone."""
    for name in ("PIXELS", "DETECTORS"):
        driver = _idle_exposure(harness, build, **{name: 0})
        harness.run(_SHORT_WAIT)
        assert (driver.status(), driver.events()) == ({"FAILED"}, {"BAD_SETTINGS"}), name


def is_busy_to_the_very_next_access(harness, build, rng):
    """The harness begins each access in the clock after the last one's response."""
    driver = _start_idle(harness, build)
    assert driver.status() == {"BUSY"}
    driver.abort()
    if build.estimator == "kalman":
        harness.run(_SHORT_WAIT)
        driver = _start_idle(harness, build)
        with suppress(RegisterError):
            driver["TABLE_DATA"] = 0
        harness.run(_SHORT_WAIT)
        assert (driver.status(), driver.events()) == ({"BUSY"}, {"BAD_ACCESS"})


def forgets_a_bad_access_that_the_very_next_one_clears(harness, build, rng):
    driver = Driver(harness)
    with suppress(RegisterError):
        driver["ID"] = 0
    driver["EVENTS"] = EVENTS.pack(BAD_ACCESS=1)
    assert driver.events() == set()


CORNERS = (
    is_busy_to_the_very_next_access,
    forgets_a_bad_access_that_the_very_next_one_clears,
    refuses_an_empty_frame_wherever_it_lies,
    bears_a_pause_one_clock_short_of_the_timeout,
    times_out_when_told,
    leaves_the_bus_before_it_says_so_whenever_it_is_aborted,
    finds_no_window_that_begins_far_past_the_frame,
    reports_the_first_sample_that_is_lost,
    sizes_the_largest_buffers_to_the_burst,
    takes_each_count_at_its_largest,
    holds_the_longest_row_and_refuses_a_longer,
    takes_the_grids_at_each_limit,
    uses_a_response_only_if_it_is_whole,
    keeps_pace,
    fills_every_buffer_and_loses_nothing,
    *LATENCIES,
)


def corners(harness, build, seed):
    for n, corner in enumerate(CORNERS):
        harness.reset()
        corner(harness, build, np.random.default_rng([seed, n]))
