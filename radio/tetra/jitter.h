/* A jitter buffer for ISI PDUs. It puts them in order by their frame numbers, gives them out at
 * their framing rate, and stands a null one in for each that was lost. A plain value; set
 * `delay_ms` and leave the rest zero. */
#pragma once

#include "radio/tetra/pdu.h"

enum {
    JITTER_DELAY_MS_MAX = 400,
    JITTER_PLACES = 32
};

struct jitter_place {
    struct isi_pdu pdu;
    bool is_missing;
    int64_t due; /* in thirds of a millisecond */
};

struct jitter_buffer {
    unsigned delay_ms;
    struct jitter_place places[JITTER_PLACES];
    size_t first;
    size_t count;
    struct jitter_place last; /* to be put in; its number is 0 before the first */
};

/* What the transport knows of a PDU. */
enum jitter_order {
    JITTER_ANY_ORDER,
    JITTER_NEWEST, /* it was sent after all so far, so a number that goes back is a new start */
    JITTER_NEW_TALKER
};

/* False if the PDU is a repeat, comes too late, or finds no room. */
bool jitter_put(struct jitter_buffer *buffer, int64_t now_ms, const struct isi_pdu *pdu,
                enum jitter_order order);

/* The next that is due, or NULL. It is good until the next call. */
const struct jitter_place *jitter_take(struct jitter_buffer *buffer, int64_t now_ms);
