/* The check of the physical layer's timing in section 4.3 of FFI report 2009/01765: two radios on a
 * clear path, one sending a packet a second by random access. The caller frees the result. */
#pragma once

#include "base/memory.h"
#include "sim/mesh/probes.h"

/* Table 4.2's analytical column. */
#define NBWF_LINK_MEAN_MS 312.26
#define NBWF_LINK_LEAST_MS 95.86
#define NBWF_LINK_MOST_MS 528.66

struct nbwf_link_result {
    uint64_t sent;
    struct probe_reading delay_ms;
    ARRAY(float) delays_ms; /* of the first seed, shortest first */
};

struct nbwf_link_result nbwf_link_run(double hours, uint64_t first_seed, size_t seeds);
void nbwf_link_free(struct nbwf_link_result *result);
