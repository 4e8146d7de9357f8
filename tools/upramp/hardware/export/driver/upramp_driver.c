/* SPDX-License-Identifier: MIT */
#include "upramp_driver.h"

#define FIELD(word, name) (((word) & UPRAMP_##name##_MASK) >> UPRAMP_##name##_SHIFT)
#define WARNINGS \
    (UPRAMP_EVENTS_STRAY_SAMPLE | UPRAMP_EVENTS_START_WHILE_BUSY | UPRAMP_EVENTS_BAD_ACCESS)
#define FAULTS (~(WARNINGS | UPRAMP_EVENTS_DONE | UPRAMP_EVENTS_DRAINED))

static uint32_t get(const upramp_device *device, uint32_t offset)
{
    return device->bus.read(device->bus.context, offset);
}

static void put(const upramp_device *device, uint32_t offset, uint32_t value)
{
    device->bus.write(device->bus.context, offset, value);
}

uint64_t upramp_slots(uint64_t samples)
{
    return (samples + UPRAMP_PIXEL_GROUP - 1) / UPRAMP_PIXEL_GROUP * UPRAMP_PIXEL_GROUP;
}

static uint64_t slots(const upramp_exposure *exposure)
{
    return upramp_slots((uint64_t)exposure->pixels * exposure->detectors);
}

bool upramp_open(upramp_device *device, upramp_bus bus)
{
    device->bus = bus;
    device->events = 0;
    device->check_bits = false;
    /* Later versions only add to the map. */
    if (get(device, UPRAMP_REG_ID) != UPRAMP_ID_VALUE ||
        get(device, UPRAMP_REG_VERSION) < UPRAMP_VERSION_VALUE)
        return false;
    uint32_t build = get(device, UPRAMP_REG_BUILD);
    device->state_bytes = FIELD(build, BUILD_STATE_BYTES);
    /* A detector that streams on after an exposure would interrupt on every sample. */
    put(device, UPRAMP_REG_IRQ_ENABLE,
        get(device, UPRAMP_REG_IRQ_ENABLE) & ~UPRAMP_IRQ_ENABLE_STRAY_SAMPLE);
    return true;
}

uint64_t upramp_state_size(const upramp_device *device, const upramp_exposure *exposure)
{
    return slots(exposure) * device->state_bytes;
}

uint64_t upramp_result_size(const upramp_exposure *exposure)
{
    return slots(exposure) * sizeof(upramp_result);
}

/* upramp_regs.h has only the registers of the build that it was written for. */
void upramp_uncalibrate(upramp_device *device)
{
    (void)device;
#ifdef UPRAMP_REG_CORRECTIONS
    put(device, UPRAMP_REG_CORRECTIONS, 0);
#endif
#ifdef UPRAMP_REG_REFINEMENTS
    put(device, UPRAMP_REG_REFINEMENTS, UPRAMP_REFINEMENTS_RESET);
#endif
}

void upramp_reset_stages(upramp_device *device)
{
    upramp_uncalibrate(device);
#ifdef UPRAMP_REG_NEIGHBOURS
    put(device, UPRAMP_REG_NEIGHBOURS, UPRAMP_NEIGHBOURS_RESET);
#endif
}

bool upramp_expose(upramp_device *device, const upramp_placement *placement)
{
    if (get(device, UPRAMP_REG_STATUS) & UPRAMP_STATUS_BUSY)
        return false;
    put(device, UPRAMP_REG_TIMEOUT, placement->timeout);
    put(device, UPRAMP_REG_STATE_BASE, placement->state_base);
    put(device, UPRAMP_REG_RESULT_BASE, placement->result_base);
    put(device, UPRAMP_REG_WINDOW_BASE, placement->window_base);
#ifdef UPRAMP_REG_CALIBRATION_BASE
    put(device, UPRAMP_REG_CALIBRATION_BASE, placement->calibration_base);
#endif
#ifdef UPRAMP_OPTIONS_CHECK_BITS
    device->check_bits = (get(device, UPRAMP_REG_OPTIONS) & UPRAMP_OPTIONS_CHECK_BITS) != 0;
#endif
    device->events = 0;
    put(device, UPRAMP_REG_EVENTS, UINT32_MAX);
    put(device, UPRAMP_REG_CONTROL, UPRAMP_CONTROL_START);
    return true;
}

bool upramp_start(upramp_device *device, const upramp_exposure *exposure)
{
    if (get(device, UPRAMP_REG_STATUS) & UPRAMP_STATUS_BUSY)
        return false;
    put(device, UPRAMP_REG_PIXELS, exposure->pixels);
    put(device, UPRAMP_REG_DETECTORS, exposure->detectors);
    put(device, UPRAMP_REG_READS, exposure->reads);
    put(device, UPRAMP_REG_SKIP, exposure->skip);
    put(device, UPRAMP_REG_OPTIONS, exposure->options);
#ifdef UPRAMP_REG_VARIANCE_FLOOR
    put(device, UPRAMP_REG_VARIANCE_FLOOR, exposure->variance_floor);
#endif
    uint32_t limits =
        (uint32_t)exposure->ceiling << UPRAMP_LIMITS0_CEILING_SHIFT | UPRAMP_LIMITS0_Q_MAX_MASK;
    for (uint32_t offset = UPRAMP_REG_LIMITS0; offset <= UPRAMP_REG_LIMITS3; offset += 4)
        put(device, offset, limits);
    upramp_reset_stages(device);
    upramp_placement placement = {exposure->state_base, exposure->result_base,
                                  get(device, UPRAMP_REG_WINDOW_BASE), 0, exposure->timeout};
    return upramp_expose(device, &placement);
}

static void collect_events(upramp_device *device)
{
    /* Clearing only the bits that were read loses none that come in between. */
    uint32_t events = get(device, UPRAMP_REG_EVENTS);
    put(device, UPRAMP_REG_EVENTS, events);
    device->events |= events;
}

upramp_state upramp_service(upramp_device *device)
{
    collect_events(device);
    uint32_t status = get(device, UPRAMP_REG_STATUS);
    if (status & UPRAMP_STATUS_BUSY)
        return device->events & FAULTS ? UPRAMP_DRAINING : UPRAMP_RUNNING;
    /* The exposure may have ended after EVENTS was read. */
    collect_events(device);
    if (status & UPRAMP_STATUS_DONE)
        return UPRAMP_DONE;
    return status & UPRAMP_STATUS_FAILED ? UPRAMP_FAILED : UPRAMP_IDLE;
}

void upramp_abort(upramp_device *device)
{
    put(device, UPRAMP_REG_CONTROL, UPRAMP_CONTROL_ABORT);
}

/* An upramp_regs.h from before version 3 of the map has nothing of what follows. */
#if UPRAMP_VERSION_VALUE >= 3

bool upramp_mend_results(const upramp_device *device, void *buffer, size_t count, upramp_damage *damage)
{
    if (!device->check_bits)
        return false;
    for (size_t index = 0; index < count; index++) {
        int found = upramp_mend_result(buffer, index);
        if (found > 0)
            damage->mended++;
        if (found < 0) {
            upramp_lose_result(buffer, index);
            damage->lost++;
        }
    }
    return true;
}

static bool is_triple(const upramp_device *device)
{
    return (get(device, UPRAMP_REG_BUILD) & UPRAMP_BUILD_TRIPLE) != 0;
}

uint32_t upramp_strayed(const upramp_device *device)
{
    return is_triple(device) ? get(device, UPRAMP_REG_STRAYED) : 0;
}

bool upramp_must_rejoin(const upramp_device *device)
{
    /* Two copies that stray in one clock leave no majority to name them. */
    return upramp_strayed(device) || device->events & UPRAMP_EVENTS_OUTVOTED;
}

bool upramp_rejoin(upramp_device *device)
{
    if (!is_triple(device) || get(device, UPRAMP_REG_STATUS) & UPRAMP_STATUS_BUSY)
        return false;
    uint32_t enabled = get(device, UPRAMP_REG_IRQ_ENABLE);
    put(device, UPRAMP_REG_REJOIN, 1);
    /* The core holds this access back until its reset is over. */
    put(device, UPRAMP_REG_IRQ_ENABLE, enabled);
    device->events &= ~UPRAMP_EVENTS_OUTVOTED;
    return true;
}

#endif
