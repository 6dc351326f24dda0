/* The gateway's side of paging over a mesh: it learns which device is at which node, and repeats
 * each page until its receipt comes. No I/O and no clock. It borrows the node and copies the rest.
 * After each wake or burst heard, give it the node's events, then run it. */
#pragma once

#include "radio/nbwf/paging.h"

enum {
    NBWF_GATEWAY_PAGES_MAX = 512
};

struct nbwf_page {
    uint32_t address;
    uint32_t tag;
    enum priority priority;
    int64_t until_us;       /* then it is dropped without a word */
    const uint8_t *message; /* a packed envelope, perhaps sealed */
    size_t message_bytes;
};

struct nbwf_gateway;

struct nbwf_gateway *nbwf_gateway_new(struct nbwf_node *node, const struct nbwf_net *net);
void nbwf_gateway_free(struct nbwf_gateway *gateway);

/* A page that it holds already only gets the new `until_us`. False if it is full, or the message
 * is empty or over NBWF_PAGE_BYTES_MAX. */
bool nbwf_gateway_add_page(struct nbwf_gateway *gateway, const struct nbwf_page *page);

/* Takes a call that confirms an answer or an inbound message, and sends its note once, when it
 * next runs. A device repeats what is not confirmed. */
void nbwf_gateway_confirm(struct nbwf_gateway *gateway, const struct nwn_call *call);

/* Takes any event of the node. True if it is a device's note, which then points into the event.
 * Any note may come twice, and its keyed check is the caller's to test. */
bool nbwf_gateway_take(struct nbwf_gateway *gateway, int64_t now_us, const struct nbwf_event *event,
                       struct nbwf_note *note);

void nbwf_gateway_run(struct nbwf_gateway *gateway, int64_t now_us);

/* The address of the device at a node, with the route to it; 0 if either is unknown. */
uint32_t nbwf_gateway_member(const struct nbwf_gateway *gateway, uint8_t node,
                             struct nbwf_path *path);
