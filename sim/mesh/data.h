/* The data load on a simulated mesh: datagrams between any two nodes, at the priority of pages,
 * with no retry from end to end. */
#pragma once

#include "sim/mesh/traffic.h"

enum {
    MESH_DATA_LIFETIME_S = 60
};

struct mesh_traffic mesh_data(const struct mesh_stage *stage, double per_hour, size_t size,
                              uint64_t seed);
