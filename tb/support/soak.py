"""Random exposures with random stalls and faults through the fast harness, one after another."""

from collections import Counter
from contextlib import suppress

import numpy as np

from tb.support.faults import (
    FAULT_NAMES,
    STREAM_FAULTS,
    break_stream,
    fit_with_lost,
    fixed_values,
    flip,
    impossible_settings,
    random_base,
    stream_of,
)
from tb.support.stimulus import log_uniform, random_exposure
from upramp_hdl.layout import BURST_BYTES
from upramp_hdl.loading import encode_settings
from upramp_hdl.registers import CONTROL, EVENTS, INPUT_DEPTH, Access, register_map
from upramp_model.formats import COUNTED
from upramp_sim.buffers import Buffers
from upramp_sim.compare import first_difference
from upramp_sim.driver import Driver
from upramp_sim.harness.harness import RegisterError
from upramp_sim.harness.shared import Channel

ALL_CHANNELS = sum(Channel)
TIMEOUT = 3000
UPSETS = (
    *STREAM_FAULTS,
    *("read error", "write error", "dead memory", "long stall", "overrun"),
    *("abort", "reset", "meddling", "stray", "impossible", "flipped word"),
    *("flipped state", "flipped twice", "stale state"),
)


class Trial:
    """One exposure. The harness's memory refuses any burst outside the buffers, or against AXI's rules."""

    def __init__(self, harness, build, rng):
        self.harness, self.build, self.rng = harness, build, rng
        self.driver, self.knobs = Driver(harness), harness.knobs
        reads = int(log_uniform(rng, 2, 12 if rng.random() < 0.7 else build.max_reads + 1))
        reads = build.max_reads if rng.random() < 0.02 else reads
        pixels = int(log_uniform(rng, 1, max(24_000 // reads, 30)))
        if build.neighbours and rng.random() < 0.7:  # so that many grids divide it
            pixels += -pixels % int(rng.choice([4, 6, 12, 32]))
        self.settings, self.cube = random_exposure(
            rng,
            build,
            pixels=pixels,
            reads=reads,
            most_banks=8 if reads < 80 else 2,
            response=rng.random() < 0.4,
        )
        # Clocks before the core counts as hung: several times what the worst stalls take.
        self.patience = 200 * self.cube.size + 3000 * reads + 10 * TIMEOUT
        layout = {"in_place": bool(rng.integers(2)), "gap": int(rng.choice([0, 5000]))}
        size = max(span.end for span in Buffers.place(self.settings, self.driver.state_bytes, **layout).spans)
        self.buffers = Buffers.place(
            self.settings, self.driver.state_bytes, base=random_base(rng, size), **layout
        )
        harness.map(self.buffers.spans)
        for span in self.buffers.spans:
            harness.memory(span)[:] = rng.integers(256, size=span.size, dtype=np.uint8)
        for span, contents in self.buffers.inputs().items():
            harness.memory(span)[: contents.size] = contents
        self.knobs.ddr, self.knobs.stalled = int(rng.integers(2)), int(rng.integers(ALL_CHANNELS + 1))
        self.knobs.stall_chance, self.knobs.gap_chance = rng.choice([0, 0, 30, 128, 230], 2).tolist()
        self.knobs.read_error_at = self.knobs.write_error_at = 0
        self.knobs.error_response = int(rng.integers(2, 4))

    def begin(self, stream=None, *, free_running=False, **registers):
        self.driver.load(self.settings)
        values = (
            encode_settings(self.settings, self.build, free_running=free_running) | self.buffers.registers
        )
        if self.build.calibrated:  # an earlier exposure may have left it out of range
            values.setdefault("CALIBRATION_BASE", 0)
        self.driver.start(fixed_values(self.build) | values | {"TIMEOUT": TIMEOUT} | registers)
        self.harness.load(*(stream or stream_of(self.cube)))

    def linger(self):
        """To a random clock, which may be after the end."""
        self.harness.run(int(self.rng.integers(2 * self.cube.size + 100 * len(self.cube))))

    def finish(self, *, must=None, may=None, warnings=(), lost=(), corrected=0):
        """The exposure `must` fail with one event, `may` fail with one, or else succeeds."""
        assert self.harness.run(self.patience, until_irq=True), "no irq"
        if self.driver.status() == {"DONE"}:
            assert not self.harness.counts.bursts_in_flight
        self.knobs.frozen = 0
        for _ in range(self.patience // 100):
            if self.driver.status() != {"BUSY"}:
                break
            self.harness.run(100)
        assert not self.harness.counts.bursts_in_flight
        assert self.harness.run(self.patience, until_sent=True)
        self.harness.run(4)
        status, events = self.driver.status(), self.driver.events()
        if must or (may and status == {"FAILED"}):
            assert (status, (must or may) in events, "DONE" in events) == ({"FAILED"}, True, False), events
            # One slip in the stream can break two of its rules.
            expected = {must or may, *["BAD_SETTINGS"] * (must == "PARITY_ERROR")}
            assert must in STREAM_FAULTS.values() or events & FAULT_NAMES == expected, events
            return "refused"
        assert (status, events - {*warnings}) == ({"DONE"}, {"DONE"}), (status, events)
        model = fit_with_lost(self.cube, self.settings, self.build, lost)
        assert not (difference := first_difference(self.buffers.outputs(self.harness.memory), model)), (
            difference
        )
        for flag in COUNTED:
            assert self.driver[f"{flag.name}_COUNT"] == np.count_nonzero(model.results["flags"] & flag.value)
        for span, contents in self.buffers.inputs().items():
            assert np.array_equal(self.harness.memory(span)[: contents.size], contents)
        assert not self.driver.rejoin()
        assert self.driver["READS_DONE"] == self.settings.reads
        assert self.driver["CORRECTED_COUNT"] == corrected
        return "flagged" if len(lost) else "corrected" if corrected else "exact"

    def clean(self):
        self.begin()
        return self.finish()

    def broken_stream(self, kind):
        if self.cube[0].size < 3:
            return self.clean()
        self.begin(break_stream(self.rng, kind, self.cube))
        return self.finish(must=STREAM_FAULTS[kind])

    def read_error(self):
        reads, buffers = self.settings.reads, self.buffers
        beats = (
            ((reads - 1) * buffers.state.size + reads * buffers.calibration.size) * 8 // self.build.bus_width
        )
        self.knobs.read_error_at = self.harness.counts.read_beats + int(
            self.rng.choice([1, beats, beats // 2 + 1])
        )
        self.begin()
        return self.finish(must="READ_ERROR")

    def write_error(self):
        spans = self.buffers.state, self.buffers.result, self.buffers.window
        state, result, window = (-(-span.size // BURST_BYTES) for span in spans)
        bursts = (self.settings.reads - 1) * state + result + window
        which = self.rng.choice([bursts, self.rng.integers(bursts) + 1])
        self.knobs.write_error_at = self.harness.counts.write_bursts + int(which)
        self.begin()
        return self.finish(must="WRITE_ERROR")

    def dead_memory(self):
        self.begin()
        self.linger()
        self.knobs.frozen = int(self.rng.integers(1, ALL_CHANNELS + 1))
        return self.finish(may="MEMORY_TIMEOUT")

    def long_stall(self):
        """Long enough to fill every buffer in the core."""
        self.begin(TIMEOUT=0)
        self.linger()
        self.knobs.frozen = int(self.rng.choice(list(Channel)))
        self.harness.run(3 * TIMEOUT)
        self.knobs.frozen = 0
        return self.finish()

    def overrun(self):
        self.knobs.pace, lost = int(2**32 * self.rng.uniform(0.1, 1)), self.harness.counts.samples_lost
        self.begin(free_running=True)
        self.harness.run(self.patience, until_irq=True)
        lost = self.harness.counts.samples_lost > lost
        assert not lost or self.driver["INPUT_PEAK"] == INPUT_DEPTH + 1
        outcome = self.finish(must="OVERRUN" if lost else None)
        self.knobs.pace = 0
        return outcome

    def abort(self):
        self.begin()
        if self.rng.random() < 0.8:
            self.linger()
        self.driver.abort()
        self.harness.run(20)
        assert self.driver.events() & {"DONE", "ABORTED"}
        return self.finish(may="ABORTED")

    def reset(self):
        self.begin()
        self.linger()
        self.harness.reset()
        assert (self.driver["STATUS"], self.driver["EVENTS"]) == (0, 0)
        return self.clean()

    def meddling(self):
        """The source holds back its last read, so that the core is surely busy."""
        self.begin(stream_of(self.cube[:-1]))
        for name, register in register_map(self.build).items():
            if register.access in (Access.SETTING, Access.PORT):
                with suppress(RegisterError):
                    self.driver[name] = int(self.rng.integers(2**32)) & register.mask
        self.driver["CONTROL"] = CONTROL.pack(START=1)
        self.harness.run(self.patience, until_sent=True)
        assert "START_WHILE_BUSY" in self.driver.events()
        self.driver["EVENTS"] = EVENTS.pack(START_WHILE_BUSY=1, BAD_ACCESS=1)
        self.harness.load(*stream_of(self.cube[-1:]))
        return self.finish()

    def stray(self):
        self.begin(stream_of(np.concatenate([self.cube, self.cube[:1]])))
        outcome = self.finish(warnings=["STRAY_SAMPLE"])
        assert "STRAY_SAMPLE" in self.driver.events()
        return outcome

    def impossible(self):
        cases = impossible_settings(self.rng, self.build, self.buffers)
        self.begin(**cases[self.rng.choice(list(cases))])
        return self.finish(must="BAD_SETTINGS")

    def flipped_word(self):
        if not self.settings.calibration:
            return self.clean()
        words = self.harness.memory(self.buffers.calibration).view(np.uint32)
        words[self.rng.integers(self.cube[0].size)] ^= 1 << int(self.rng.integers(32))
        self.begin()
        return self.finish(must="PARITY_ERROR")

    def _settle(self, reads):
        """Until the core has taken that many reads, and memory has been still for a while."""
        counts = self.harness.counts
        for _ in range(self.patience // 200):
            moved = counts.bytes_moved
            self.harness.run(200)
            if (
                self.driver["READS_DONE"] == reads
                and moved == counts.bytes_moved
                and not counts.bursts_in_flight
            ):
                return
        raise AssertionError("the core does not come to rest")

    def spoiled_states(self, spoil):
        """Holds back the write responses in one read, so that `spoil` finds states not yet fetched.

        It gets the states, their places, and what they were a read ago, and returns what `finish` must find.
        """
        read = int(self.rng.integers(self.settings.reads - 1))
        states = self.harness.memory(self.buffers.state).reshape(-1, self.driver.state_bytes)
        states[:] = 0
        self.begin(stream_of(self.cube[:read]) if read else (np.zeros(0, np.uint16),) * 2, TIMEOUT=0)
        self._settle(read)
        earlier, self.knobs.frozen = states.copy(), Channel.B
        self.harness.load(*stream_of(self.cube[read:]))
        self.harness.run(1000)
        # The last byte lands last.
        places = np.flatnonzero((states != earlier)[: self.cube[0].size, -1])
        expected = spoil(states, self.rng.permutation(places)[:5], earlier)
        self.knobs.frozen = 0
        return self.finish(**expected | {"lost": [(read, place) for place in expected.get("lost", ())]})

    def flipped_state(self, bits=1):
        def spoil(states, places, _):
            for place in places:
                flip(self.rng, states[place], bits)
            return {"corrected": len(places)} if self.build.compact and bits == 1 else {"lost": places}

        return self.spoiled_states(spoil)

    def flipped_twice(self):
        return self.flipped_state(2 if self.build.compact else 1)

    def stale_state(self):
        def spoil(states, places, earlier):
            states[places] = earlier[places]
            return {"lost": places}

        return self.spoiled_states(spoil)

    def run(self, upset):
        if upset in STREAM_FAULTS:
            return self.broken_stream(upset)
        return getattr(self, upset.replace(" ", "_"))()


def soak(harness, build, seed, exposures):
    """Every other exposure is clean, with no reset after the upset before it. Returns a tally."""
    tally = Counter()
    for n in range(exposures):
        upset = UPSETS[n // 2 % len(UPSETS)] if n % 2 else "clean"
        trial = Trial(harness, build, np.random.default_rng([seed, n]))
        try:
            tally[upset, trial.run(upset)] += 1
        except Exception as error:
            error.add_note(f"exposure {n} of seed {seed}: {upset}, {trial.buffers}")
            raise
    return tally
