/* Multicast voice at one node: originating a hop as talker or relay, answering others' requests,
 * and listening (sections 2.4 and 5.3). The node owns the state, and PDUs are only read. */
#pragma once

#include "radio/nbwf/node.h"
#include "radio/nbwf/reservations.h"

enum {
    NBWF_VOICE_BUFFER_FRAMES = 8 /* more than the longest set-up */
};

enum nbwf_voice_state {
    NBWF_VOICE_IDLE,
    NBWF_VOICE_WAITING,   /* for the slot of its CR */
    NBWF_VOICE_RESERVING, /* until the CC-schedules end */
    NBWF_VOICE_SENDING,
    NBWF_VOICE_RELEASING /* until the DC-schedule ends */
};

struct nbwf_voice {
    enum nbwf_voice_state state;
    int64_t request_slot;
    int64_t next_slot; /* of its next burst after the CR, or when the DC-schedule ends */
    struct nbwf_pdu request;
    uint8_t upstream; /* whose hop it relays; NBWF_NOBODY if it talks */
    uint8_t serial;
    unsigned frames_sent;
    bool ending;
    enum nbwf_reason reason;

    uint8_t frames[NBWF_VOICE_BUFFER_FRAMES][NBWF_VOICE_BYTES];
    unsigned first_frame;
    unsigned frame_count;

    uint8_t listening_to; /* the originator of the one hop that it passes up, or NBWF_NOBODY */
    struct nbwf_connection call;
};

/* At the start of each slot. True if it has filled in a PDU to send. */
bool nbwf_voice_act(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu);

/* After any change to the reservations: ends what depended on one that is gone. */
void nbwf_voice_follow(struct nbwf_node *node);

/* False if the CR does not fit this mesh's frame. */
bool nbwf_voice_hear_request(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *request);
void nbwf_voice_hear_confirm(struct nbwf_node *node, const struct nbwf_pdu *confirm);
void nbwf_voice_hear_frame(struct nbwf_node *node, const struct nbwf_pdu *data);
