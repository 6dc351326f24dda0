/* Production mesh nodes on the simulated medium, with pages, voice and data, at one packet loss and
 * one data load. The caller frees the point. */
#pragma once

#include "sim/mesh/pages.h"

/* Set the first two, and zero the rest. */
struct mesh_point {
    double packet_loss;
    double data_per_hour;

    uint8_t nodes;
    struct probes *probes;
    mesh_delays page_delays_s;        /* shortest first */
    uint64_t counters[NBWF_COUNTERS]; /* of all nodes, with warm-up and follow-up */
};

/* Adds one seed's run to the point. All runs of a point have the same scenario and hours. */
void nbwf_mesh_run(const struct mesh_scenario *scenario, double hours, uint64_t seed,
                   struct mesh_point *point);

/* The delay that 99% of the pages offered kept within; NAN if so many did not arrive. */
double nbwf_mesh_page_p99_s(const struct mesh_point *point);
void nbwf_mesh_free(struct mesh_point *point);
