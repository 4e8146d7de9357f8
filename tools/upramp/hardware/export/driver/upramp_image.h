/* The images that `upramp configure` writes, as its C arrays or as the bytes of its files. C99. */
/* SPDX-License-Identifier: MIT */
#ifndef UPRAMP_IMAGE_H
#define UPRAMP_IMAGE_H

#include "upramp_driver.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A configuration that has been checked. It points into its image, which must stay. */
typedef struct {
    const uint32_t *image;
    uint32_t samples;          /* in a read */
    uint32_t window_size;      /* bytes; 0 for no window */
    uint32_t calibration_size; /* bytes; 0 for no calibration */
} upramp_setup;

/* False unless these `size` bytes are a whole upramp_config, of a version that this code knows,
   whose sizes agree with the settings that it writes. */
bool upramp_parse(upramp_setup *setup, const uint32_t *image, size_t size);

/* Fills the calibration buffer. False unless these bytes are the upramp_calibration that was made with
   the setup. Flush the host's cache afterwards. The words stay good for any number of exposures. */
bool upramp_copy_calibration(const upramp_setup *setup, const uint32_t *image, size_t size,
                             volatile void *buffer);

/* Writes the tables and the settings, which also stay. False if the core is busy, or of the wrong build. */
bool upramp_load(upramp_device *device, const upramp_setup *setup);

/* Call it after each exposure, once you have read its events, counts and upramp_strayed. If a copy has strayed
   it rejoins the three, and then, or after PARITY_ERROR, it loads the setup again. Otherwise it does nothing.
   False if that was needed and could not be done. After PARITY_ERROR, copy the calibration again too. */
bool upramp_recover(upramp_device *device, const upramp_setup *setup);

#ifdef __cplusplus
}
#endif

#endif
