/* Floor control messages (3GPP TS 24.380, clause 8), which are RTCP APP packets named MCPT. Plain
 * values. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FLOOR_MESSAGE_BYTES_MAX = 320,
    FLOOR_NOT_QUEUED = 254
};

enum floor_type {
    FLOOR_REQUEST = 0,
    FLOOR_GRANTED = 1,
    FLOOR_TAKEN = 2,
    FLOOR_DENY = 3,
    FLOOR_RELEASE = 4,
    FLOOR_IDLE = 5,
    FLOOR_REVOKE = 6,
    FLOOR_POSITION_REQUEST = 8,
    FLOOR_POSITION = 9,
    FLOOR_ACK = 10
};

/* Those that we know, by their ids. Others are skipped. */
enum floor_field {
    FLOOR_PRIORITY = 0,
    FLOOR_DURATION_S = 1,
    FLOOR_CAUSE = 2,
    FLOOR_QUEUE_INFO = 3, /* the position in its high byte, and the priority in its low one */
    FLOOR_PARTY = 4,
    FLOOR_PERMISSION = 5,
    FLOOR_SEQUENCE = 8,
    FLOOR_SOURCE = 10,
    FLOOR_ACKED_TYPE = 12,
    FLOOR_INDICATOR = 13,
    FLOOR_TALKER = 14, /* an SSRC */
    FLOOR_FIELDS
};

enum floor_indicator {
    FLOOR_NORMAL = 0x8000,
    FLOOR_BROADCAST = 0x4000,
    FLOOR_EMERGENCY = 0x1000,
    FLOOR_QUEUEING = 0x0400,
    FLOOR_DUAL = 0x0200
};

enum floor_cause {
    FLOOR_DENY_TAKEN = 1,
    FLOOR_DENY_ALONE = 3,
    FLOOR_DENY_TOO_SOON = 4,
    FLOOR_DENY_RECEIVE_ONLY = 5,
    FLOOR_DENY_QUEUE_FULL = 7,

    FLOOR_REVOKE_TOO_LONG = 2,
    FLOOR_REVOKE_NO_PERMISSION = 3,
    FLOOR_REVOKE_PREEMPTED = 4
};

struct floor_message {
    enum floor_type type;
    bool wants_ack;
    uint32_t source;  /* the sender's SSRC */
    uint16_t present; /* a bit for each field */
    uint32_t values[FLOOR_FIELDS];
    char party[256];
};

static inline void floor_message_set(struct floor_message *message, enum floor_field field,
                                     uint32_t value)
{
    message->present |= (uint16_t)(1U << field);
    message->values[field] = value;
}

/* Returns its size. */
size_t floor_message_encode(const struct floor_message *message,
                            uint8_t bytes[FLOOR_MESSAGE_BYTES_MAX]);

/* Reads the first packet of a datagram. False if it is short, malformed or of a reserved type. */
bool floor_message_decode(const uint8_t *bytes, size_t size, struct floor_message *message);
