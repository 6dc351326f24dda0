/* The seven MAC PDUs of the report's Appendix A, to and from bits. Plain values. */
#pragma once

#include "radio/nbwf/address.h"
#include "radio/nbwf/frame.h"
#include "radio/nbwf/phy.h"

enum {
    NBWF_CONFIRMERS_MAX = 5,
    NBWF_SERIALS = 64,
    NBWF_NO_FEEDBACK = 15
};

enum nbwf_pdu_type {
    NBWF_CONNECT_REQUEST,    /* CR */
    NBWF_CONNECT_CONFIRM,    /* CC */
    NBWF_DISCONNECT_REQUEST, /* DR */
    NBWF_DISCONNECT_CONFIRM, /* DC */
    NBWF_CONNECTED_DATA,     /* CoDt */
    NBWF_RETURN_CHANNEL,     /* CoDtReturn */
    NBWF_CONNECTIONLESS,     /* ClDt */
    NBWF_PDU_TYPES
};

enum nbwf_reason {
    NBWF_REASON_DONE,
    NBWF_REASON_SOURCE_LOST, /* a relay no longer hears the hop before it */
    NBWF_REASON_NO_FEEDBACK,
    NBWF_REASON_TIME_UP
};

/* Fields that a type lacks are zero. */
struct nbwf_pdu {
    enum nbwf_pdu_type type;
    uint64_t vector; /* the crypto IV's 40 bits */
    uint8_t source;
    uint8_t destination;
    struct nbwf_connection connection;
    uint8_t priority; /* 3 is the highest */
    struct nbwf_range range;
    uint8_t confirmers[NBWF_CONFIRMERS_MAX]; /* the CC-set, filled up with NBWF_NOBODY */
    uint8_t relays;                          /* so many of its first nodes are asked to relay */
    uint16_t schedule;
    uint8_t confirmed;                 /* whom a CR's piggybacked CC answers, or NBWF_NOBODY */
    struct nbwf_range confirmed_range; /* that CC's */
    uint8_t accepted;
    uint8_t reason;
    uint8_t feedback; /* frames until the return channel */
    uint8_t long_check;
    size_t size;
    uint8_t payload[NBWF_BURST_BYTES_MAX];
};

enum nbwf_verdict {
    NBWF_WHOLE,
    NBWF_TRUNCATED,
    NBWF_CORRUPT,
    NBWF_INVALID /* its check is right, but a field is out of range */
};

/* The payload bytes that fit in so many merged slots. */
size_t nbwf_pdu_room(enum nbwf_pdu_type type, bool long_check, unsigned slots);

unsigned nbwf_pdu_confirmers(const struct nbwf_pdu *request);

void nbwf_pdu_encode(const struct nbwf_pdu *pdu, struct nbwf_burst *burst);
enum nbwf_verdict nbwf_pdu_decode(const struct nbwf_burst *burst, struct nbwf_pdu *pdu);
