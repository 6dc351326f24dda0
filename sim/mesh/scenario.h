/* A mesh to simulate and its traffic, as settings. Node 1 is the gateway, and the others stand in
 * ranks that lead away from it, each in range of the next. Plain values. */
#pragma once

#include "base/setting.h"
#include "radio/nbwf/node.h"
#include "sim/mesh/medium.h"

enum {
    MESH_GATEWAY = 1,
    MESH_SWEEP_MAX = 8
};

struct mesh_sweep {
    double values[MESH_SWEEP_MAX]; /* rising */
    size_t count;
};

struct mesh_voice_model {
    double calls_per_hour;
    bool dialogue;
    bool multicast;
    bool lognormal;
    double talk_s;
    double needed_share;
    double another_task_share;
};

struct mesh_scenario {
    int64_t hops;
    int64_t rank_nodes;
    double spacing_m;
    int64_t relays;
    struct mesh_sweep packet_loss;

    double pages_per_hour;
    int64_t page_bytes;
    int64_t page_ttl_s;

    struct mesh_sweep data_per_hour;
    int64_t data_bytes;

    struct mesh_voice_model voice;
};

extern const struct setting mesh_settings[];

struct nbwf_net mesh_scenario_net(const struct mesh_scenario *scenario);
struct medium_antenna mesh_scenario_antenna(const struct mesh_scenario *scenario, uint8_t address);
