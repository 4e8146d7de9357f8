/* Gives the driver spoiled images with good CRCs, in buffers of their exact sizes, for a sanitizer to watch.
   Takes a seed. Prints how many pairs it tried, how many were parsed, and how many were copied. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "upramp_calibration.h"
#include "upramp_config.h"
#include "upramp_image.h"

enum { LENGTH = 2, CALIBRATION_WORDS = 7, CALIBRATION_CRC = 8, TRIALS = 4000 };

static uint32_t registers[1024];

static uint32_t get(void *context, uint32_t offset)
{
    return offset == UPRAMP_REG_VERSION || offset == UPRAMP_REG_BUILD ? upramp_config[2 + offset / 4] : 0;
}

static void put(void *context, uint32_t offset, uint32_t value)
{
    assert(offset % 4 == 0 && offset < sizeof registers && offset != UPRAMP_REG_CONTROL);
    registers[offset / 4] = value;
}

/* A number near one at which sums and products of lengths wrap, or near the right one. */
static uint32_t awkward(uint32_t right)
{
    uint32_t near[] = {0, 0, right, right / 2, 1u << rand() % 32, right + (1u << rand() % 32)};
    return near[rand() % 6] + (uint32_t)(rand() % 9 - 4);
}

/* A copy that may be cut short or lengthened, with up to `most` words changed. */
static uint32_t *spoiled(const uint32_t *image, size_t *words, int most)
{
    *words = rand() % 4 ? image[LENGTH] : 4 + (size_t)rand() % (image[LENGTH] + 4);
    uint32_t *copy = calloc(*words, 4);
    memcpy(copy, image, 4 * (*words < image[LENGTH] ? *words : image[LENGTH]));
    copy[LENGTH] = (uint32_t)*words;
    for (int changes = rand() % (most + 1); changes--;) {
        size_t at = (size_t)rand() % (rand() % 2 ? 9 : *words) % *words;
        copy[at] = awkward(copy[at]);
    }
    return copy;
}

static uint32_t seal(uint32_t *image, size_t words)
{
    uint32_t crc = UINT32_MAX;
    for (size_t bit = 0; bit < 32 * (words - 1); bit++)
        crc = crc >> 1 ^ ((crc ^ image[bit / 32] >> bit % 32) & 1 ? 0xEDB88320u : 0);
    return image[words - 1] = ~crc;
}

/* What the core would now touch must lie within the buffers that the setup asks for. */
static void check_buffers(const upramp_setup *setup)
{
    uint64_t detectors = registers[UPRAMP_REG_DETECTORS / 4];
    uint64_t samples = detectors * registers[UPRAMP_REG_PIXELS / 4];
    bool calibrating = registers[UPRAMP_REG_CORRECTIONS / 4];
    assert(samples <= setup->samples);
    assert(!calibrating || 4 * samples <= setup->calibration_size);
    if (registers[UPRAMP_REG_OPTIONS / 4] & UPRAMP_OPTIONS_WINDOW)
        assert(detectors * registers[UPRAMP_REG_READS / 4] * 512 << calibrating <= setup->window_size);
}

int main(int count, char **arguments)
{
    upramp_device device = {{get, put, NULL}, 0, 0};
    int parsed = 0, copied = 0;
    srand((unsigned)strtoul(arguments[1], NULL, 10));
    for (int trial = 0; trial < TRIALS; trial++) {
        size_t config_size, words_size;
        uint32_t *config = spoiled(upramp_config, &config_size, 2);
        uint32_t *words = spoiled(upramp_calibration, &words_size, 1);
        /* The first trials count down from 0, through every number of words whose length wraps. */
        if (config_size > CALIBRATION_CRC) {
            config[CALIBRATION_CRC] = seal(words, words_size);
            if (trial < 64)
                config[CALIBRATION_WORDS] = 0u - (uint32_t)trial / 8;
        }
        seal(config, config_size);
        upramp_setup setup;
        if (upramp_parse(&setup, config, 4 * config_size)) {
            parsed++;
            void *buffer = malloc(setup.calibration_size);
            copied += upramp_copy_calibration(&setup, words, 4 * words_size, buffer);
            free(buffer);
            memset(registers, 0, sizeof registers);
            if (upramp_load(&device, &setup))
                check_buffers(&setup);
        }
        free(config);
        free(words);
    }
    printf("%d %d %d\n", TRIALS, parsed, copied);
    return 0;
}
