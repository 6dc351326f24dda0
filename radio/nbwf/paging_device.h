/* The device's side of paging over a mesh. It works a two-way portable, whose inbox, keys, answers
 * and outbox are the same on either channel. No I/O and no clock. It borrows the node and the
 * portable. After each wake or burst heard, give it the node's events, then run it. */
#pragma once

#include "radio/nbwf/paging_sender.h"
#include "radio/nwn/portable.h"

enum {
    NBWF_OPEN_ANSWERS_MAX = 16
};

struct nbwf_open_answer {
    uint32_t tag;
    uint8_t answer;
    int64_t due_us;
};

/* Set the first two, and zero the rest; do so again whenever it has been off. */
struct nbwf_device {
    struct nbwf_node *node;
    struct nwn_portable *portable;

    uint8_t gateway; /* that it last announced itself to */
    int64_t announce_due_us;
    struct nbwf_open_answer answers[NBWF_OPEN_ANSWERS_MAX]; /* sent, and not confirmed */
    size_t answer_count;
    struct nbwf_sender inbound;
};

void nbwf_device_take(struct nbwf_device *device, int64_t now_us, const struct nbwf_event *event);
void nbwf_device_run(struct nbwf_device *device, int64_t now_us);
