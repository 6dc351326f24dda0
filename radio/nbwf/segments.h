/* Segmentation for one hop: a packet goes as runs of small units, and the receiver's feedback names
 * those that it has. Plain values; the packet's bytes stay the caller's. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    NBWF_UNIT_BYTES = 8,  /* one fits in a single slot, which is all that voice leaves */
    NBWF_UNITS_MAX = 120, /* and so does feedback on this many */
    NBWF_PACKET_BYTES_MAX = NBWF_UNIT_BYTES * NBWF_UNITS_MAX,
    NBWF_SEGMENT_HEADER_BYTES = 3,
    NBWF_SEQUENCES = 128
};

/* What has arrived of one packet, as either end knows it. */
struct nbwf_progress {
    uint8_t sequence;
    size_t size;
    uint8_t units[NBWF_UNITS_MAX / 8];
};

struct nbwf_assembly {
    struct nbwf_progress progress;
    uint8_t bytes[NBWF_PACKET_BYTES_MAX];
};

/* Missing units, one after another. */
struct nbwf_run {
    unsigned first;
    unsigned count;
};

enum nbwf_segment_result {
    NBWF_SEGMENT_INVALID,
    NBWF_SEGMENT_TAKEN,
    NBWF_SEGMENT_COMPLETES /* once for each packet */
};

/* The first run at or after `from`, cut to what a payload of `room` holds. Its count may be 0. */
struct nbwf_run nbwf_progress_next_run(const struct nbwf_progress *progress, unsigned from,
                                       size_t room);
bool nbwf_progress_is_complete(const struct nbwf_progress *progress);

/* Writers return the payload's size. */
size_t nbwf_segment_write(const struct nbwf_progress *progress, const uint8_t *packet,
                          struct nbwf_run run, uint8_t *payload);
enum nbwf_segment_result nbwf_segment_read(struct nbwf_assembly *assembly, const uint8_t *payload,
                                           size_t size);

size_t nbwf_feedback_write(const struct nbwf_progress *progress, uint8_t *payload);

/* False if it is about another packet. It replaces what was known: the receiver may have forgotten.
 */
bool nbwf_feedback_read(struct nbwf_progress *progress, const uint8_t *payload, size_t size);

/* For those who overhear it. */
bool nbwf_feedback_is_final(const uint8_t *payload, size_t size);
