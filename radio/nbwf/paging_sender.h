/* Hands notes to a node, for both sides of the paging layer. A message goes a piece at a time, so
 * that it never fills the node's queue, and again after a growing wait. Plain values. */
#pragma once

#include "radio/nbwf/paging.h"

/* The ids of the paging layer's datagrams have this bit; the node's other users must not set it. */
#define NBWF_PAGING_ID (UINT64_C(1) << 63)

struct nbwf_errand {
    struct nbwf_node *node;
    uint8_t destination;
    enum priority priority;
    unsigned lifetime_s;
    const struct nwn_key *key; /* or NULL */
};

/* All zeroes but the id is ready to send the first piece. */
struct nbwf_sender {
    uint64_t id; /* with NBWF_PAGING_ID and more */
    int64_t due_us;
    int64_t patience_us; /* after the last piece; doubled in each of the next two rounds */
    uint8_t pieces;
    uint8_t piece;
    uint8_t round;
    bool queued; /* the node holds a piece */
};

/* Sends one note, once. False if the node has no room. */
bool nbwf_note_send(const struct nbwf_errand *errand, int64_t now_us, struct nbwf_note note);

/* Sends the next piece if it is due. The note's `data` is the whole message. */
void nbwf_sender_run(struct nbwf_sender *sender, const struct nbwf_errand *errand, int64_t now_us,
                     struct nbwf_note note);

/* Takes any event of the node. */
void nbwf_sender_take(struct nbwf_sender *sender, int64_t now_us, const struct nbwf_event *event);
