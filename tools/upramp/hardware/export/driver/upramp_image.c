/* SPDX-License-Identifier: MIT */
#include "upramp_image.h"

#define CONFIG_MAGIC 0x43525055u      /* "UPRC" */
#define CALIBRATION_MAGIC 0x57525055u /* "UPRW" */
#define FORMAT_VERSION 1u
#define REGISTER_SPACE 0x1000u /* bytes: a register's address has 12 bits */

/* The places of an image's words. Its last is a checksum. */
enum { MAGIC, VERSION, WORDS, BODY };
enum { MAP_VERSION = BODY, BUILD, SAMPLES, WINDOW_SIZE, CALIBRATION_WORDS, CALIBRATION_CRC, WRITES };

/* A C array is in the host's byte order, and a file is little-endian. The magic word shows which. */
static uint32_t word(const uint32_t *image, size_t index)
{
    if (image[MAGIC] == CONFIG_MAGIC || image[MAGIC] == CALIBRATION_MAGIC)
        return image[index];
    return upramp_get_bytes((const uint8_t *)(image + index), 4);
}

static uint32_t checksum(const uint32_t *image)
{
    return word(image, word(image, WORDS) - 1);
}

static bool is_whole(const uint32_t *image, size_t size, uint32_t magic, size_t least_words)
{
    size_t words = size / 4;
    if (words < least_words || word(image, MAGIC) != magic || word(image, VERSION) != FORMAT_VERSION ||
        word(image, WORDS) != words)
        return false;
    uint32_t crc = UINT32_MAX;
    for (size_t index = 0; index + 1 < words; index++) {
        crc ^= word(image, index);
        for (int bit = 0; bit < 32; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    return ~crc == checksum(image);
}

/* Each run of writes is an offset, a count and its values. They go to settings, and end at the checksum. */
static bool has_sound_writes(const uint32_t *image)
{
    size_t at = WRITES, end = word(image, WORDS) - 1;
    while (end - at >= 2 && word(image, at + 1) <= end - at - 2) {
        uint32_t offset = word(image, at);
        if (offset % 4 || offset < UPRAMP_REG_PIXELS || offset >= REGISTER_SPACE)
            return false;
        at += 2 + (size_t)word(image, at + 1);
    }
    return at == end;
}

/* The last value that sound writes give a register, or 0. */
static uint32_t written(const uint32_t *image, uint32_t offset)
{
    uint32_t value = 0;
    for (size_t at = WRITES; at + 1 < word(image, WORDS); at += 2 + (size_t)word(image, at + 1))
        if (word(image, at) == offset && word(image, at + 1))
            value = word(image, at + 1 + word(image, at + 1));
    return value;
}

/* The host sizes its buffers from the first words, and the core fills them as its registers say. */
static bool has_sound_sizes(const uint32_t *image)
{
    uint32_t pixels = written(image, UPRAMP_REG_PIXELS), detectors = written(image, UPRAMP_REG_DETECTORS);
    uint32_t reads = written(image, UPRAMP_REG_READS), words = word(image, CALIBRATION_WORDS);
    /* Within these limits, no size overflows 32 bits. */
    if (!pixels || pixels > UPRAMP_PIXELS_MASK || !detectors || detectors > UPRAMP_DETECTORS_MASK || !reads ||
        reads > UPRAMP_READS_MASK)
        return false;
#ifdef UPRAMP_REG_CORRECTIONS
    if (written(image, UPRAMP_REG_CORRECTIONS) && !words)
        return false;
#endif
    uint32_t samples = pixels * detectors, window = 0;
    if (written(image, UPRAMP_REG_OPTIONS) & UPRAMP_OPTIONS_WINDOW)
        window = reads * detectors * UPRAMP_WINDOW_ROWS * UPRAMP_WINDOW_COLUMNS * (words ? 4u : 2u);
    return word(image, SAMPLES) == samples && word(image, WINDOW_SIZE) == window &&
           (!words || words == samples);
}

bool upramp_parse(upramp_setup *setup, const uint32_t *image, size_t size)
{
    if (!is_whole(image, size, CONFIG_MAGIC, WRITES + 1) || !has_sound_writes(image) ||
        !has_sound_sizes(image))
        return false;
    setup->image = image;
    setup->samples = word(image, SAMPLES);
    setup->window_size = word(image, WINDOW_SIZE);
    setup->calibration_size = 4 * (uint32_t)upramp_slots(word(image, CALIBRATION_WORDS));
    return true;
}

bool upramp_copy_calibration(const upramp_setup *setup, const uint32_t *image, size_t size,
                             volatile void *buffer)
{
    uint32_t words = word(setup->image, CALIBRATION_WORDS);
    if (!is_whole(image, size, CALIBRATION_MAGIC, BODY + 1) || word(image, WORDS) - (BODY + 1) != words ||
        checksum(image) != word(setup->image, CALIBRATION_CRC))
        return false;
    volatile uint8_t *bytes = (volatile uint8_t *)buffer;
    for (uint32_t index = 0; index < words; index++)
        for (unsigned shift = 0; shift < 32; shift += 8)
            *bytes++ = (uint8_t)(word(image, BODY + index) >> shift);
    return true;
}

static bool suits(const upramp_bus *bus, const uint32_t *image)
{
    uint32_t has = bus->read(bus->context, UPRAMP_REG_BUILD), needs = word(image, BUILD);
    /* A core may have stages that the image leaves off. */
    uint32_t stages = UPRAMP_BUILD_CALIBRATED;
#ifdef UPRAMP_BUILD_NEIGHBOURS
    stages |= UPRAMP_BUILD_NEIGHBOURS;
#endif
    return bus->read(bus->context, UPRAMP_REG_VERSION) >= word(image, MAP_VERSION) &&
           (has & UPRAMP_BUILD_MAX_READS_MASK) >= (needs & UPRAMP_BUILD_MAX_READS_MASK) &&
           (has & UPRAMP_BUILD_ESTIMATOR_MASK) == (needs & UPRAMP_BUILD_ESTIMATOR_MASK) &&
           (has & UPRAMP_BUILD_COMPACT) == (needs & UPRAMP_BUILD_COMPACT) &&
           !(needs & stages & ~has);
}

bool upramp_load(upramp_device *device, const upramp_setup *setup)
{
    const upramp_bus *bus = &device->bus;
    const uint32_t *image = setup->image;
    if (bus->read(bus->context, UPRAMP_REG_STATUS) & UPRAMP_STATUS_BUSY || !suits(bus, image))
        return false;
    upramp_reset_stages(device);
    for (size_t at = WRITES; at + 1 < word(image, WORDS);) {
        uint32_t offset = word(image, at), count = word(image, at + 1);
        for (at += 2; count--; at++)
            bus->write(bus->context, offset, word(image, at));
    }
    return true;
}

#if UPRAMP_VERSION_VALUE >= 3
bool upramp_recover(upramp_device *device, const upramp_setup *setup)
{
    if (upramp_must_rejoin(device))
        return upramp_rejoin(device) && upramp_load(device, setup);
    return !(device->events & UPRAMP_EVENTS_PARITY_ERROR) || upramp_load(device, setup);
}
#endif
