/* The reservation database: what a node knows of other nodes' reservations, as a one-hop or two-hop
 * neighbour (sections 2.4 and 5.3). An originator has at most one for voice and one for data, so a
 * new one disconnects the old. A plain value; all zeroes is empty. */
#pragma once

#include "radio/nbwf/pdu.h"

enum {
    NBWF_DATA_FRAMES_MAX = 16 /* a data reservation is released within so many */
};

enum nbwf_role {
    NBWF_NO_ROLE,
    NBWF_TWO_HOPS, /* R2N */
    NBWF_ONE_HOP   /* RN */
};

struct nbwf_reservation {
    enum nbwf_role role;
    struct nbwf_connection connection;
    struct nbwf_range range;
    uint8_t destination; /* NBWF_NOBODY unless the CR was heard */
    uint8_t confirmers;  /* the size of the CC-set */
    uint8_t turn;        /* this node's place in it, from 1, if it confirmed */
    uint8_t told_by;     /* at two hops, the node whose CC it heard */
    bool releasing;
    int64_t free_slot; /* when it lapses, unless more is heard */
    int64_t last_slot; /* at one hop, the latest that it can last to */
};

struct nbwf_reservations {
    struct nbwf_reservation of[2][NBWF_NODES_MAX + 1]; /* by `voice`, then by originator */
};

/* NULL if that RID is not known. */
struct nbwf_reservation *nbwf_reservations_find(struct nbwf_reservations *all, uint8_t originator,
                                                struct nbwf_connection connection);

/* The nearest role that the node has in any reservation of this kind. `but` may be NULL, or names a
 * connection to leave out. */
enum nbwf_role nbwf_reservations_nearest(const struct nbwf_reservations *all, bool voice,
                                         const struct nbwf_connection *but);

/* Drops those that have lapsed, and returns how many of them were never released. */
unsigned nbwf_reservations_expire(struct nbwf_reservations *all, int64_t slot);

/* Whether this slot is a one-hop reservation's that is about to lapse. */
bool nbwf_reservations_overdue(const struct nbwf_reservations *all, int64_t slot);

/* At the end of a frame in whose `schedule` of slots the channel was busy with nothing readable.
 * Two originators that cannot hear each other may collide here, and neither has finished. */
void nbwf_reservations_garbled(struct nbwf_reservations *all, int64_t slot, unsigned schedule);

/* Each takes a PDU whose burst began in `slot`, and returns the reservation if it has one. */
struct nbwf_reservation *nbwf_reservations_request(struct nbwf_reservations *all, int64_t slot,
                                                   const struct nbwf_pdu *request);
void nbwf_reservations_confirm(struct nbwf_reservations *all, int64_t slot,
                               const struct nbwf_pdu *confirm);
struct nbwf_reservation *nbwf_reservations_use(struct nbwf_reservations *all, int64_t slot,
                                               const struct nbwf_pdu *data);
struct nbwf_reservation *nbwf_reservations_release(struct nbwf_reservations *all, int64_t slot,
                                                   const struct nbwf_pdu *request);
void nbwf_reservations_released(struct nbwf_reservations *all, int64_t slot,
                                const struct nbwf_pdu *confirm);

/* A return channel said that all has arrived, so a DC is about to follow. */
void nbwf_reservations_finishing(struct nbwf_reservations *all, int64_t slot,
                                 const struct nbwf_pdu *feedback);

/* The first slot after a DR that was sent in `slot`, and its DCs. */
int64_t nbwf_release_end_slot(const struct nbwf_pdu *request, int64_t slot, unsigned confirmers);
