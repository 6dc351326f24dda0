/* Store and forward: a node's queue of datagrams, its own and others', and their network header.
 * The node owns the state, and a held packet's address is good while it is marked `in_transfer`. */
#pragma once

#include "radio/nbwf/node.h"
#include "radio/nbwf/segments.h"

enum {
    NBWF_REMEMBERED = 256
};

struct nbwf_held {
    bool used;
    bool own;
    bool in_transfer;
    uint64_t id;    /* the sender's, if it is this node's own */
    uint64_t order; /* of arrival */
    uint8_t destination;
    enum priority priority;
    int64_t deadline_us;

    uint8_t next_hop; /* that `progress` is about */
    unsigned failures;
    unsigned units_sent; /* the highest so far, to count repeats */
    int64_t retry_slot;
    struct nbwf_progress progress;
    uint8_t bytes[NBWF_PACKET_BYTES_MAX];
};

struct nbwf_forwarding {
    struct nbwf_held held[NBWF_QUEUE_MAX];
    unsigned count;
    uint64_t arrivals;
    uint16_t number;
    uint32_t remembered[NBWF_REMEMBERED]; /* the latest packets taken, to know a repeat */
    unsigned next_remembered;
};

/* A packet's size on its first hop. */
size_t nbwf_forwarding_packet_size(size_t datagram_size);

/* Drops what has outlived its lifetime, then gives the most important and oldest packet that has a
 * route and is not waiting to retry, or NULL. */
struct nbwf_held *nbwf_forwarding_next(struct nbwf_node *node, int64_t slot, uint8_t *next_hop);

/* The next hop has it. */
void nbwf_forwarding_done(struct nbwf_node *node, struct nbwf_held *held);

/* A whole packet from a neighbour. False if it is malformed. */
bool nbwf_forwarding_take(struct nbwf_node *node, const uint8_t *packet, size_t size);
