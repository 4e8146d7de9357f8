/* A host driver for upramp_core in C99. It allocates nothing and never blocks. */
/* SPDX-License-Identifier: MIT */
#ifndef UPRAMP_DRIVER_H
#define UPRAMP_DRIVER_H

#include <stdbool.h>
#include <stdint.h>

#include "upramp_regs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* All that a platform supplies. `write` returns only once the core has answered. */
typedef struct {
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t value);
    void *context;
} upramp_bus;

typedef struct {
    upramp_bus bus;
    uint32_t state_bytes; /* for each pixel */
    uint32_t events;      /* UPRAMP_EVENTS_* seen since the latest upramp_start */
    bool check_bits;      /* that exposure's results have them */
} upramp_device;

/* Addresses are as the core sees them, and multiples of UPRAMP_BUFFER_ALIGNMENT. Leave unused ones 0. */
typedef struct {
    uint32_t state_base;
    uint32_t result_base;
    uint32_t window_base;
    uint32_t calibration_base;
    uint32_t timeout; /* clocks; longer than any pause in the stream */
} upramp_placement;

/* A plain exposure, set up by hand. upramp_image.h loads every setting, from `upramp configure`. */
typedef struct {
    uint32_t pixels; /* in each detector */
    uint32_t detectors;
    uint32_t reads; /* skipped ones included */
    uint32_t skip;
    uint32_t options;        /* UPRAMP_OPTIONS_INVERT, _FREE_RUNNING and _CHECK_BITS */
    uint32_t timeout;        /* clocks; longer than any pause in the stream */
    uint32_t state_base;     /* as the core sees it; a multiple of UPRAMP_BUFFER_ALIGNMENT */
    uint32_t result_base;    /* likewise */
    uint16_t ceiling;        /* DN; just under the full well */
    uint32_t variance_floor; /* for sums: DN^2 / 16; 32 * (read noise in DN)^2 */
} upramp_exposure;

typedef enum {
    UPRAMP_IDLE,     /* nothing has been started since reset */
    UPRAMP_RUNNING,  /* wait for irq */
    UPRAMP_DRAINING, /* it has failed, but still uses the buffers: poll, or enable DRAINED and wait */
    UPRAMP_FAILED,   /* `events` says why, and the buffers hold nothing of use */
    UPRAMP_DONE      /* the results are in memory */
} upramp_state;

/* Counts of results. */
typedef struct {
    uint32_t mended; /* one bit had flipped, and is right again */
    uint32_t lost;   /* beyond repair, and now flagged UPSET and SUR_ERROR */
} upramp_damage;

/* False unless the bus leads to a core with this register map. */
bool upramp_open(upramp_device *device, upramp_bus bus);

/* The states, results or calibration words in a buffer, for so many samples in a read. */
uint64_t upramp_slots(uint64_t samples);
uint64_t upramp_state_size(const upramp_device *device, const upramp_exposure *exposure);
uint64_t upramp_result_size(const upramp_exposure *exposure);

/* Begins an exposure with the settings that were loaded last. False if the core is busy.
   Impossible settings fail it with BAD_SETTINGS. Call it between reads, and stream after it returns. */
bool upramp_expose(upramp_device *device, const upramp_placement *placement);

/* The same, after writing these settings. A kalman core must have its tables already. */
bool upramp_start(upramp_device *device, const upramp_exposure *exposure);

/* Switches every correction off, in a calibrated core. */
void upramp_uncalibrate(upramp_device *device);

/* Switches off the neighbour stage as well, so that no earlier configuration shows through the next. */
void upramp_reset_stages(upramp_device *device);

/* Call it on irq, which it clears, or poll it. Calls on one device must not overlap. */
upramp_state upramp_service(upramp_device *device);

/* The exposure then fails with ABORTED, unless it has already ended. */
void upramp_abort(upramp_device *device);

/* Mends the first `count` results of a finished exposure in place, and adds to `damage`. Call it just
   before they are used, and as often before that as you like. False, and nothing is done, unless the
   latest exposure had check bits. */
bool upramp_mend_results(const upramp_device *device, void *buffer, size_t count, upramp_damage *damage);

/* Bit n is set if copy n of a triple core has strayed, and has no vote. Always 0 for a single core. */
uint32_t upramp_strayed(const upramp_device *device);

/* Resets all three copies, so that each has its vote again. Only IRQ_ENABLE is kept, so load the tables and
   settings afterwards, as upramp_recover does. False if the core is busy, or is single. */
bool upramp_rejoin(upramp_device *device);

/* Whether a copy has strayed, or the latest exposure failed with OUTVOTED. */
bool upramp_must_rejoin(const upramp_device *device);

#ifdef __cplusplus
}
#endif

#endif
