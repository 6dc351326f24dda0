/* Nodes on an ideal channel, for the link layer's tests: a neighbour gets a burst unless another
 * overlaps it there, or the test loses it. The field owns its nodes and its records. */
#pragma once

#include "base/memory.h"
#include "radio/nbwf/node.h"
#include "radio/nbwf/pdu.h"

struct aired {
    int64_t start_us;
    int64_t end_us;
    struct nbwf_pdu pdu;
    struct nbwf_burst burst;
    bool ended;
};

struct noted {
    uint8_t node;
    int64_t at_us;
    struct nbwf_event event;
};

struct field {
    struct nbwf_net net;
    uint32_t neighbours[NBWF_NODES_MAX + 1];
    struct nbwf_node *nodes[NBWF_NODES_MAX + 1];
    struct random random;
    int64_t now_us;
    ARRAY(struct aired) aired;
    ARRAY(struct noted) noted;

    double loss;
    /* So many more PDUs of this type are lost at this node. */
    struct {
        enum nbwf_pdu_type type;
        uint8_t at;
        unsigned count;
    } lose;
};

void field_link(struct field *field, unsigned a, unsigned b);
void field_unlink(struct field *field, unsigned a, unsigned b);
void field_chain(struct field *field);

/* Starts the nodes, with node 1 as gateway, lets them find each other, and clears the records. */
void field_start(struct field *field);
void field_restart(struct field *field, uint8_t address);
void field_run(struct field *field, double frames);
void field_free(struct field *field);

/* Pushes to talk, and gives a frame of speech, numbered in every byte, each TDMA frame. */
void field_talk(struct field *field, uint8_t talker, uint8_t destination, unsigned frames);
bool field_send(struct field *field, uint8_t from, uint8_t to, size_t size, enum priority priority);

/* The index-th of its kind, or NULL. */
const struct aired *field_aired(const struct field *field, uint8_t source, enum nbwf_pdu_type type,
                                bool voice, unsigned index);
const struct noted *field_noted(const struct field *field, uint8_t node, enum nbwf_event_kind kind,
                                unsigned index);
unsigned field_count(const struct field *field, uint8_t node, enum nbwf_event_kind kind);

static inline int64_t aired_slot(const struct aired *aired)
{
    return aired->start_us / NBWF_SLOT_US;
}

/* Whether any of it falls in these places. */
bool aired_touches(const struct aired *aired, struct nbwf_range range);
