#include "sim/mesh/traffic.h"

int64_t mesh_stage_arrival_us(const struct mesh_stage *stage, struct random *random,
                              int64_t after_us, double per_hour)
{
    if (per_hour <= 0)
        return INT64_MAX;
    double at_us = (double)after_us + random_exponential(random, 3.6e9 / per_hour);
    return at_us < (double)stage->end_us ? (int64_t)at_us : INT64_MAX;
}

uint8_t mesh_stage_draw_node(const struct mesh_stage *stage, struct random *random, uint8_t but)
{
    uint8_t node = but;
    while (node == but)
        node = (uint8_t)(1 + random_below(random, stage->count));
    return node;
}
