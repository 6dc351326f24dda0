/* MAC addresses on a mesh, sets of nodes, and the names of connections. Plain values. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    NBWF_NOBODY = 0,
    NBWF_NODES_MAX = 32, /* nodes are 1 to this */
    NBWF_FIRST_GROUP = 0x80,
    NBWF_GROUPS = 8,
    NBWF_EVERYBODY = 0xFF,

    NBWF_PATH_MAX = 16
};

/* A set of nodes is a uint32_t of these bits. What is no node's address has none. */
static inline uint32_t nbwf_bit(unsigned address)
{
    return address >= 1 && address <= NBWF_NODES_MAX ? 1U << (address - 1) : 0;
}

/* From its first node to its last, both included. */
struct nbwf_path {
    uint8_t nodes[NBWF_PATH_MAX];
    uint8_t count;
};

/* The ECID: one talk spurt or datagram hop. With a hop's originator, it is the RID. */
struct nbwf_connection {
    uint8_t initiator;
    uint8_t serial;
    bool voice;
};

static inline bool nbwf_connection_equal(struct nbwf_connection a, struct nbwf_connection b)
{
    return a.initiator == b.initiator && a.serial == b.serial && a.voice == b.voice;
}

static inline struct nbwf_path nbwf_path_reversed(const struct nbwf_path *path)
{
    struct nbwf_path back = {.count = path->count};
    for (unsigned i = 0; i < path->count; i++)
        back.nodes[i] = path->nodes[path->count - 1 - i];
    return back;
}
