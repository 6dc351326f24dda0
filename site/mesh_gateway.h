/* A site's own node on a mesh: plans go in, and reports come out. It does no I/O, and its clock is
 * the radio's. Set the first three members and zero the rest; it owns what they point to. */
#pragma once

#include "base/error.h"
#include "proto/site.pb-c.h"
#include "radio/nbwf/paging_gateway.h"

enum {
    MESH_GATEWAY_NODE = 1
};

struct mesh_reach {
    uint32_t addresses[NBWF_NODES_MAX]; /* by node, from 1; 0 where it reaches no device */
    struct nbwf_path paths[NBWF_NODES_MAX];
};

struct mesh_gateway {
    struct nbwf_net net;
    void *owner;
    void (*report)(void *owner, Sitelink__Report *report); /* which the owner dates */

    struct nbwf_node *node; /* NULL while the radio is down */
    struct nbwf_gateway *paging;
    int64_t now_us;
    int64_t looked_us;
    struct mesh_reach reach; /* this and the next two are as last reported */
    uint64_t bursts_heard;
    uint64_t bursts_dropped;
};

/* Starting again, like stopping, forgets the pages; the controller then gives them again. */
void mesh_gateway_start(struct mesh_gateway *gateway, int64_t now_us, uint64_t seed);
void mesh_gateway_stop(struct mesh_gateway *gateway);

/* Call after each wake of the node, and each burst that it hears. */
void mesh_gateway_run(struct mesh_gateway *gateway, int64_t now_us);

bool mesh_plan_check(const Sitelink__Mesh *plan, struct error *error);

/* Takes a checked plan at its launch, while the radio is up. False if some page found no room. */
bool mesh_gateway_take_plan(struct mesh_gateway *gateway, const Sitelink__Mesh *plan);

void mesh_gateway_survey(struct mesh_gateway *gateway);
