// Drives the core through upramp_driver: an exposure that fails, two that succeed, and an abort.
// SPDX-License-Identifier: MIT
#include <cstdio>
#include <cstdlib>

#include "board.h"
#include "upramp_config.h"
#include "upramp_image.h"
#ifdef UPRAMP_REG_CALIBRATION_BASE
#include "upramp_calibration.h"
#endif

#define CHECK(condition) \
    ((condition) ? (void)0 : (std::printf("line %d: not %s\n", __LINE__, #condition), std::exit(1)))

// These agree with `upramp configure` in the Makefile, and with calibration.py.
constexpr uint32_t PIXELS = 75, DETECTORS = 2, SAMPLES = PIXELS * DETECTORS;
constexpr uint32_t READS = 16, SKIP = 1;
constexpr uint32_t HIT_SAMPLE = 41, HIT_READ = 10, HIT_DN = 5000;
constexpr uint32_t BAD_SAMPLE = 7;
#ifdef UPRAMP_REG_TABLE_DATA
constexpr uint32_t READS_DESPITE_HIT = READS - 1;  // kalman fits on past it
#else
constexpr uint32_t READS_DESPITE_HIT = HIT_READ;
#endif
constexpr uint32_t PATIENCE = 100000;  // clocks, or polls

// Without noise, sample i of each read climbs by exactly i DN.
static uint16_t detector(uint32_t read, uint32_t i) {
    return 1000 + i * read + (i == HIT_SAMPLE && read >= HIT_READ ? HIT_DN : 0);
}

static void stream(Board &board, uint32_t read, uint32_t samples) {
    for (uint32_t i = 0; i < samples; i++) board.send(detector(read, i), i == 0, i == samples - 1);
}

static upramp_state wait_for_end(Board &board, upramp_device &device) {
    upramp_state state = UPRAMP_RUNNING;
    for (uint32_t n = 0; n < PATIENCE; n++) {
        board.tick();
        if (board.irq() || state == UPRAMP_DRAINING) state = upramp_service(&device);
        if (state != UPRAMP_RUNNING && state != UPRAMP_DRAINING) break;
    }
    return state;
}

static void check_results(const uint8_t *buffer, bool calibrated) {
    for (uint32_t i = 0; i < SAMPLES; i++) {
        upramp_result result = upramp_get_result(buffer, i);
        double slope = double(result.slope) / (1 << UPRAMP_SLOPE_FRACTION_BITS);
        if (result.flags)
            std::printf("pixel %u of detector %u: flags %u, %.3f DN per read from %u reads\n",
                        i / DETECTORS, i % DETECTORS, result.flags, slope, result.nreads);
        if (calibrated && i == BAD_SAMPLE) {
            CHECK(result.flags == (UPRAMP_FLAG_NONFUNC | UPRAMP_FLAG_SUR_ERROR));
            continue;
        }
        CHECK(slope == i);
        CHECK(result.flags == (i == HIT_SAMPLE ? UPRAMP_FLAG_TRANSIENT : 0));
        CHECK(result.nreads == (i == HIT_SAMPLE ? READS_DESPITE_HIT : READS) - SKIP);
    }
}

static void expose(Board &board, upramp_device &device, bool calibrated, uint32_t result_base) {
    for (uint32_t read = 0; read < READS; read++) stream(board, read, SAMPLES);
    CHECK(wait_for_end(board, device) == UPRAMP_DONE);
    CHECK(device.events == UPRAMP_EVENTS_DONE && !board.irq());
    uint8_t *results = &board.memory[result_base];
    if (device.check_bits) {
        // A particle strikes the memory while the results wait for the downlink.
        results[HIT_SAMPLE * sizeof(upramp_result) + 2] ^= 0x10;
        upramp_damage damage = {};
        CHECK(upramp_mend_results(&device, results, SAMPLES, &damage));
        std::printf("results: %u mended, %u lost\n", damage.mended, damage.lost);
        CHECK(damage.mended == 1 && damage.lost == 0);
    }
    check_results(results, calibrated);
}

static void print_events(uint32_t events) {
    for (uint32_t event = 1; event; event <<= 1)
        if (const char *name = upramp_event_name(events & event)) std::printf(" %s", name);
    std::printf("\n");
}

static uint32_t after(uint32_t base, uint64_t size) {
    return (base + size + UPRAMP_BUFFER_ALIGNMENT - 1) & ~(UPRAMP_BUFFER_ALIGNMENT - 1);
}

int main() {
    Board board;
    upramp_bus bus;
    bus.context = &board;
    bus.read = [](void *b, uint32_t offset) { return static_cast<Board *>(b)->read(offset); };
    bus.write = [](void *b, uint32_t offset, uint32_t value) {
        static_cast<Board *>(b)->write(offset, value);
    };
    upramp_device device;
    CHECK(upramp_open(&device, bus));
    CHECK(upramp_service(&device) == UPRAMP_IDLE);

    upramp_setup setup;
    CHECK(upramp_parse(&setup, upramp_config, sizeof upramp_config));
    upramp_placement placement = {};
    placement.timeout = PATIENCE / 2;
    placement.state_base = UPRAMP_BUFFER_ALIGNMENT;
    placement.result_base = after(placement.state_base, upramp_slots(setup.samples) * device.state_bytes);
    placement.window_base = after(placement.result_base, upramp_slots(setup.samples) * sizeof(upramp_result));
    placement.calibration_base = after(placement.window_base, setup.window_size);
    CHECK(placement.calibration_base + setup.calibration_size <= board.memory.size());
#ifdef UPRAMP_REG_CALIBRATION_BASE
    uint8_t *words = &board.memory[placement.calibration_base];
    CHECK(upramp_copy_calibration(&setup, upramp_calibration, sizeof upramp_calibration, words));
#endif
    CHECK(upramp_load(&device, &setup));

    // The link loses a sample of read 4, and the detector carries on regardless.
    CHECK(upramp_expose(&device, &placement));
    CHECK(!upramp_expose(&device, &placement));
    for (uint32_t read = 0; read < READS; read++) stream(board, read, SAMPLES - (read == 4));
    CHECK(wait_for_end(board, device) == UPRAMP_FAILED);
    std::printf("first exposure failed:");
    print_events(device.events);
    // One slip can break several of the stream's rules, so other faults may be named too.
    CHECK(device.events & UPRAMP_EVENTS_SHORT_READ);

    // Only an upset leaves anything to recover. After any other fault it is enough to start again.
    CHECK(upramp_strayed(&device) == 0 && upramp_recover(&device, &setup));
    CHECK(upramp_expose(&device, &placement));
    expose(board, device, setup.calibration_size != 0, placement.result_base);
    std::printf("second exposure done: all %u slopes are right\n", SAMPLES);

    // A plain exposure can also be set up by hand.
    upramp_exposure exposure = {};
    exposure.pixels = PIXELS;
    exposure.detectors = DETECTORS;
    exposure.reads = READS;
    exposure.skip = SKIP;
    exposure.timeout = placement.timeout;
    exposure.ceiling = 60000;
    exposure.variance_floor = 32 * 7 * 7;  // 7 DN of read noise
    exposure.state_base = placement.state_base;
    exposure.result_base = after(exposure.state_base, upramp_state_size(&device, &exposure));
    CHECK(exposure.result_base + upramp_result_size(&exposure) <= board.memory.size());
    CHECK(upramp_start(&device, &exposure));
    expose(board, device, false, exposure.result_base);

    CHECK(upramp_start(&device, &exposure));
    upramp_abort(&device);
    CHECK(wait_for_end(board, device) == UPRAMP_FAILED && device.events == UPRAMP_EVENTS_ABORTED);
}
