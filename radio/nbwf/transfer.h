/* The sending end of a datagram's hop: contending, the data-mode reservation, and selective ARQ
 * over its return channel. The node owns the state, and PDUs are only read. */
#pragma once

#include "radio/nbwf/forwarding.h"
#include "radio/nbwf/pdu.h"

enum nbwf_transfer_state {
    NBWF_TRANSFER_IDLE,
    NBWF_TRANSFER_CONTENDING,
    NBWF_TRANSFER_RESERVING, /* until the CC's slot is over */
    NBWF_TRANSFER_SENDING,
    NBWF_TRANSFER_LISTENING, /* until the return channel's slot is over */
    NBWF_TRANSFER_CLOSING,   /* the DR is next */
    NBWF_TRANSFER_RELEASING  /* until the DC's slot is over */
};

struct nbwf_transfer {
    enum nbwf_transfer_state state;
    int64_t next_slot; /* that state does nothing before it */

    enum priority priority; /* that the delay was drawn for */
    int64_t delay_us;       /* of free channel, still to wait */
    int64_t request_us;     /* when the CR goes out, once it is within this slot; else 0 */

    struct nbwf_held *held;
    struct nbwf_connection connection;
    struct nbwf_range range;
    int64_t closing_slot; /* no new round starts from here on */
    unsigned next_unit;
    unsigned silences;
    enum nbwf_reason reason;
    uint8_t sequences[NBWF_NODES_MAX + 1]; /* by neighbour */
};

/* At the start of each slot in which the node is not sending. True if it has filled in a PDU. */
bool nbwf_transfer_act(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu);

/* At `request_us`. True if it has filled in the CR. */
bool nbwf_transfer_request(struct nbwf_node *node, bool busy, struct nbwf_pdu *pdu);

void nbwf_transfer_hear_confirm(struct nbwf_node *node, const struct nbwf_pdu *confirm);
void nbwf_transfer_hear_feedback(struct nbwf_node *node, const struct nbwf_pdu *feedback);
