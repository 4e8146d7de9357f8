"""The counts of clocks that docs/integrating/integration.md promises, checked with ideal memory."""

import numpy as np

from tb.support.builds import FLIGHT, PRECISE
from tb.support.faults import stream_of
from tb.support.stimulus import usual_settings
from upramp_hdl.axi import SLVERR
from upramp_model import Build
from upramp_sim.driver import Driver
from upramp_sim.harness.shared import Channel
from upramp_sim.rtl import RtlExposure

CHECK_CLOCKS = 70
"""From START until bad settings are surely reported."""

CLOCKS_A_READ = {
    Build(): {4: 70, 64: 120, 256: 290},
    Build(estimator="kalman", bus_width=64): {4: 50, 64: 170, 256: 420},
    PRECISE: {4: 70, 64: 140, 256: 330},
    FLIGHT: {4: 70, 64: 160, 256: 330},
}
"""At most, by the samples in a read."""


def _dark_exposure(harness, build, pixels, reads):
    exposure = RtlExposure(harness, usual_settings(build, pixels=pixels, reads=reads, skip=0), build)
    harness.load(*stream_of(np.zeros((reads, 1, pixels), np.uint16)))
    return exposure


def small_frames_wait_no_longer_than_stated(harness, build, rng):
    for pixels, clocks in CLOCKS_A_READ[build].items():
        short, long = (_dark_exposure(harness, build, pixels, reads).finish()[1].cycles for reads in (5, 15))
        assert (long - short) / 10 <= clocks, pixels


def irq_follows_a_stray_sample_in_2_clocks(harness, build, rng):
    harness.load(np.zeros(1, np.uint16), np.zeros(1, np.uint8))
    assert harness.run(1, until_sent=True)
    assert harness.run(2, until_irq=True)


def irq_follows_a_memory_error_in_3_clocks(harness, build, rng):
    knobs, counts = harness.knobs, harness.counts
    for channel in (Channel.R, Channel.B):
        harness.reset()
        knobs.frozen, knobs.error_response = channel, SLVERR
        knobs.read_error_at = (counts.read_beats + 1) * (channel == Channel.R)
        knobs.write_error_at = (counts.write_bursts + 1) * (channel == Channel.B)
        _dark_exposure(harness, build, 4, 2)
        assert not harness.run(500, until_irq=True)
        knobs.frozen = 0
        harness.run(2)  # memory offers its answer, and the core takes it
        assert harness.run(3, until_irq=True), channel
    knobs.read_error_at = knobs.write_error_at = 0


def irq_follows_bad_settings_within_the_check(harness, build, rng):
    Driver(harness).start({"PIXELS": 0})
    assert harness.run(CHECK_CLOCKS, until_irq=True)


LATENCIES = (
    irq_follows_bad_settings_within_the_check,
    small_frames_wait_no_longer_than_stated,
    irq_follows_a_stray_sample_in_2_clocks,
    irq_follows_a_memory_error_in_3_clocks,
)
