/* MAC addresses on a mesh, and sets of nodes. Plain values. */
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
