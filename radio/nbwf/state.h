/* What the parts of a node share: its state, and its queues of events and of signalling PDUs. Only
 * the link layer's own files include this. The node owns everything in it. */
#pragma once

#include "radio/nbwf/forwarding.h"
#include "radio/nbwf/node.h"
#include "radio/nbwf/reception.h"
#include "radio/nbwf/reservations.h"
#include "radio/nbwf/topology.h"
#include "radio/nbwf/transfer.h"
#include "radio/nbwf/voice.h"

enum {
    NBWF_EVENTS_MAX = NBWF_OWN_QUEUE_MAX + 8,
    NBWF_SIGNALS_MAX = 8
};

/* A PDU that waits for its predetermined slot. */
struct nbwf_signal {
    int64_t slot;
    struct nbwf_pdu pdu;
};

struct nbwf_node {
    struct nbwf_settings settings;
    struct random random;
    int64_t now_us;
    int64_t woken_slot; /* the last whose start it has acted on */
    int64_t deaf_until_us;
    int64_t sense_us; /* when to look whether this slot is busy, or 0 */
    unsigned garbled; /* the schedule of this frame's slots that were, with no PDU read */

    struct nbwf_topology topology;
    struct nbwf_reservations reservations;
    struct nbwf_voice voice;
    struct nbwf_transfer transfer;
    struct nbwf_reception reception;
    struct nbwf_forwarding forwarding;

    struct nbwf_signal signals[NBWF_SIGNALS_MAX];
    size_t signal_count;
    struct nbwf_event events[NBWF_EVENTS_MAX];
    size_t first_event;
    size_t event_count;
    uint64_t counters[NBWF_COUNTERS];
};

/* Brings the node to this time, and lets reservations lapse. */
void nbwf_state_advance(struct nbwf_node *node, int64_t now_us);

/* The first slot whose start the node can still act on. */
int64_t nbwf_state_next_slot(const struct nbwf_node *node);

/* Returns the event, to be filled in. If the queue is full, the oldest is lost. */
struct nbwf_event *nbwf_state_add_event(struct nbwf_node *node, enum nbwf_event_kind kind);

/* Of two for one slot, the later is sent. */
void nbwf_state_signal(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *pdu);
bool nbwf_state_take_signal(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu);

/* Whether voice holds or is about to hold the dual-use slots, as far as this node knows. */
bool nbwf_state_voice_near(const struct nbwf_node *node);

/* Between enum priority and the PDUs' order, either way. */
static inline uint8_t nbwf_flip_priority(unsigned priority)
{
    return (uint8_t)(PRIORITIES - 1 - priority);
}

/* The CC that answers a CR. */
struct nbwf_pdu nbwf_state_confirm(const struct nbwf_pdu *request, bool accepted);
