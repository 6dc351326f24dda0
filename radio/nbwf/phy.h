/* The narrowband waveform's physical layer as the link layer sees it: a burst of bits, and how long
 * it holds the channel. Figures are those of Table 4.1 in FFI report 2009/01765. Plain values. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/page.h"
#include "base/random.h"

enum {
    NBWF_BITS_PER_S = 16025,
    NBWF_SWITCH_US = 1000, /* from receiving to sending; nothing is radiated yet */
    NBWF_PREAMBLE_US = 3328,
    NBWF_START_OF_MESSAGE_US = 1664,
    NBWF_PARAMETERS_US = 2496,
    NBWF_SENSE_US = NBWF_SWITCH_US + NBWF_PREAMBLE_US, /* until others can tell that it is busy */
    NBWF_OVERHEAD_US = NBWF_SENSE_US + NBWF_START_OF_MESSAGE_US + NBWF_PARAMETERS_US,

    NBWF_BURST_BYTES_MAX = 256 /* six merged slots */
};

#define NBWF_NOISE_DBM (-119.85)

/* Bits past the last are zero. A voice burst fills its slots to the bit, so it is no whole bytes.
 */
struct nbwf_burst {
    uint8_t bytes[NBWF_BURST_BYTES_MAX];
    size_t bits;
};

/* From keying to the last bit, rounded up. */
int64_t nbwf_burst_us(size_t bits);

/* Draws the free channel time that a sender waits before it contends (section 4.3). The report's
 * priority 0 is PRIORITY_LOW. */
int64_t nbwf_access_delay_us(enum priority priority, struct random *random);
int64_t nbwf_access_delay_mean_us(enum priority priority);
