/* Who hears whom, learnt from the hellos in the super-frame slots, and the routes that follow from
 * it. A plain value; all zeroes but `self` and `nodes` knows nobody. */
#pragma once

#include <stddef.h>

#include "radio/nbwf/address.h"

/* What one node says of itself. */
struct nbwf_record {
    bool known;
    bool gateway;
    uint32_t heard;
    uint32_t strong; /* those of whom it hears at least three hellos in four */
    int64_t made;    /* in super frames */
    int64_t told;    /* when this node last passed it on; 0 if it has changed since */
};

struct nbwf_link {
    uint16_t hellos; /* a bit for each super frame, the latest lowest */
    uint8_t samples;
    bool voice_near; /* its last hello said that it knows of a call */
};

/* Arrays are indexed by address. */
struct nbwf_topology {
    uint8_t self;
    uint8_t nodes;
    uint8_t relay_count;
    struct nbwf_record records[NBWF_NODES_MAX + 1];
    struct nbwf_link links[NBWF_NODES_MAX + 1];
    uint8_t before[NBWF_NODES_MAX + 1]; /* on the route from here; NBWF_NOBODY if there is none */
    unsigned costs[NBWF_NODES_MAX + 1];
};

/* Call once a super frame. Returns the size of the hello. */
size_t nbwf_topology_write_hello(struct nbwf_topology *topology, int64_t frame, bool voice_near,
                                 uint8_t *bytes, size_t room);

/* False if it is no hello of this mesh. */
bool nbwf_topology_read_hello(struct nbwf_topology *topology, int64_t frame, uint8_t source,
                              const uint8_t *bytes, size_t size);

bool nbwf_topology_route(const struct nbwf_topology *topology, uint8_t destination,
                         struct nbwf_path *path);
uint8_t nbwf_topology_gateway(const struct nbwf_topology *topology);

/* Chooses the CC-set (section 5.3.5): after the `count` relays that `set` starts with, as few of
 * the neighbouring candidates as reach all the two-hop neighbours that any of them does, the most
 * useful first. Returns its size. */
unsigned nbwf_topology_choose_confirmers(const struct nbwf_topology *topology, uint32_t candidates,
                                         uint8_t *set, unsigned count, unsigned room);
