/* What a mesh simulation measures (chapter 7 of FFI report 2009/01765): means with confidence
 * intervals, overall and for each source and destination. The table is static. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum probe {
    PROBE_PAGE_DELIVERY,
    PROBE_PAGE_DELAY,
    PROBE_RECEIPT_DELIVERY,
    PROBE_RECEIPT_DELAY,
    PROBE_DATA_DELIVERY,
    PROBE_DATA_DELAY,
    PROBE_SETUP_SUCCESS,
    PROBE_SETUP_DELAY,
    PROBE_RECEIVER_SUCCESS,
    PROBE_REQUEST_DELAY,
    PROBE_FRAME_DELAY,
    PROBE_FRAMES_LOST,
    PROBE_SPURT_DELAY,
    PROBE_CALL_REJECTION,
    PROBE_DIALOGUE_FAILURE,
    PROBE_DIALOGUE_LENGTH,
    PROBE_PREAMBLE_SNR,
    PROBE_PAYLOAD_SNR,
    PROBE_SENDERS_IN_RANGE,
    PROBES
};

struct probe_name {
    const char *key;
    const char *label;
    const char *unit; /* "%" for a share from 0 to 1 */
    int decimals;     /* as people read it */
};

extern const struct probe_name probe_names[PROBES];

/* What too few samples leave unknown is NAN. */
struct probe_reading {
    uint64_t samples;
    double mean;
    double margin; /* of the 95% interval, each way */
    double least;
    double most;
};

struct probes;

/* For nodes 1 to `nodes`, and runs that are measured from `start_us` for `length_us`. */
struct probes *probes_new(unsigned nodes, int64_t start_us, int64_t length_us);
void probes_free(struct probes *probes);

/* Successive samples depend on each other, so intervals come from ten batches of each run. `at_us`
 * chooses the batch: the last takes what is later. */
void probes_add(struct probes *probes, enum probe probe, int64_t at_us, uint8_t from, uint8_t to,
                double value);
void probes_end_run(struct probes *probes);

/* Of all the runs that have ended. */
struct probe_reading probes_overall(const struct probes *probes, enum probe probe);
struct probe_reading probes_pair(const struct probes *probes, enum probe probe, uint8_t from,
                                 uint8_t to);
