/* One kind of traffic on a simulated mesh, and the stage that all kinds share. A kind borrows the
 * stage and what it was made from, and finishing frees it. */
#pragma once

#include "radio/nbwf/node.h"
#include "sim/mesh/probes.h"

struct mesh_stage {
    uint8_t count;
    struct nbwf_node *nodes[NBWF_NODES_MAX + 1]; /* by address */
    struct probes *probes;
    int64_t start_us; /* nothing new is offered outside these */
    int64_t end_us;
};

struct mesh_traffic {
    void *self;
    int64_t (*due_us)(const void *self); /* INT64_MAX once it has nothing to wait for */
    void (*wake)(void *self, int64_t now_us);
    void (*take)(void *self, int64_t now_us, uint8_t address, const struct nbwf_event *event);
    void (*run)(void *self, int64_t now_us, uint8_t address); /* after its events; may be NULL */
    void (*finish)(void *self);                               /* takes the last samples */
};

/* The next of a Poisson stream, or INT64_MAX if it would come after the end. */
int64_t mesh_stage_arrival_us(const struct mesh_stage *stage, struct random *random,
                              int64_t after_us, double per_hour);

/* Any node but this one, which may be NBWF_NOBODY. */
uint8_t mesh_stage_draw_node(const struct mesh_stage *stage, struct random *random, uint8_t but);

static inline double mesh_seconds(int64_t us)
{
    return (double)us / 1e6;
}
