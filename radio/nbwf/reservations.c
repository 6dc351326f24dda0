#include "radio/nbwf/reservations.h"

#include "base/memory.h"

enum {
    OVERDUE_FRAMES = 2
};

/* How long a reservation lasts without news, in frames. */
static const struct timers {
    int64_t initial;  /* from the CR: the longest CC-schedule, then a lost burst or two */
    int64_t session;  /* from a CoDt */
    int64_t two_hops; /* from a CC: longer than any reservation */
    int64_t ending;   /* at two hops, from a sign that it is about to end */
} timers[2] = {
    [false] = {.initial = 4, .session = 4, .two_hops = NBWF_DATA_FRAMES_MAX + 3, .ending = 2},
    [true] = {.initial = 7, .session = 5, .two_hops = 99 /* 20 s */, .ending = 6},
};

struct nbwf_reservation *nbwf_reservations_find(struct nbwf_reservations *all, uint8_t originator,
                                                struct nbwf_connection connection)
{
    struct nbwf_reservation *known = &all->of[connection.voice][originator];
    return known->role != NBWF_NO_ROLE && nbwf_connection_equal(known->connection, connection)
               ? known
               : NULL;
}

enum nbwf_role nbwf_reservations_nearest(const struct nbwf_reservations *all, bool voice,
                                         const struct nbwf_connection *but)
{
    enum nbwf_role nearest = NBWF_NO_ROLE;
    for (unsigned node = 1; node <= NBWF_NODES_MAX; node++) {
        const struct nbwf_reservation *known = &all->of[voice][node];
        if (known->role > nearest && !(but && nbwf_connection_equal(known->connection, *but)))
            nearest = known->role;
    }
    return nearest;
}

unsigned nbwf_reservations_expire(struct nbwf_reservations *all, int64_t slot)
{
    unsigned timed_out = 0;
    for (unsigned voice = 0; voice < 2; voice++) {
        for (unsigned node = 1; node <= NBWF_NODES_MAX; node++) {
            struct nbwf_reservation *known = &all->of[voice][node];
            if (known->role != NBWF_NO_ROLE && known->free_slot <= slot) {
                timed_out += !known->releasing;
                *known = (struct nbwf_reservation){0};
            }
        }
    }
    return timed_out;
}

bool nbwf_reservations_overdue(const struct nbwf_reservations *all, int64_t slot)
{
    for (unsigned voice = 0; voice < 2; voice++) {
        for (unsigned node = 1; node <= NBWF_NODES_MAX; node++) {
            const struct nbwf_reservation *known = &all->of[voice][node];
            if (known->role == NBWF_ONE_HOP && !known->releasing &&
                known->free_slot - slot <= OVERDUE_FRAMES * NBWF_SLOTS &&
                nbwf_range_has(known->range, nbwf_place(slot)))
                return true;
        }
    }
    return false;
}

void nbwf_reservations_garbled(struct nbwf_reservations *all, int64_t slot, unsigned schedule)
{
    for (unsigned voice = 0; voice < 2; voice++) {
        for (unsigned node = 1; node <= NBWF_NODES_MAX; node++) {
            struct nbwf_reservation *known = &all->of[voice][node];
            if (known->role == NBWF_ONE_HOP && !known->releasing &&
                nbwf_schedule_of(known->range) & schedule)
                known->free_slot =
                    MAX(known->free_slot,
                        MIN(known->last_slot, slot + timers[voice].session * NBWF_SLOTS));
        }
    }
}

/* Implicit disconnect (section 5.3.6). A node that begins a connection has ended its last one, and
 * no longer knows of any that it confirmed. */
static void drop_superseded(struct nbwf_reservations *all, const struct nbwf_pdu *pdu)
{
    for (unsigned node = 1; node <= NBWF_NODES_MAX; node++) {
        struct nbwf_reservation *known = &all->of[pdu->connection.voice][node];
        if (!nbwf_connection_equal(known->connection, pdu->connection) &&
            (node == pdu->source || known->told_by == pdu->source ||
             known->connection.initiator == pdu->connection.initiator))
            *known = (struct nbwf_reservation){0};
    }
}

struct nbwf_reservation *nbwf_reservations_request(struct nbwf_reservations *all, int64_t slot,
                                                   const struct nbwf_pdu *request)
{
    drop_superseded(all, request);
    struct nbwf_reservation *known = &all->of[request->connection.voice][request->source];
    *known = (struct nbwf_reservation){
        .role = NBWF_ONE_HOP,
        .connection = request->connection,
        .range = request->range,
        .destination = request->destination,
        .confirmers = (uint8_t)nbwf_pdu_confirmers(request),
        .free_slot = slot + timers[request->connection.voice].initial * NBWF_SLOTS,
        .last_slot = slot + timers[request->connection.voice].two_hops * NBWF_SLOTS,
    };
    return known;
}

void nbwf_reservations_confirm(struct nbwf_reservations *all, int64_t slot,
                               const struct nbwf_pdu *confirm)
{
    if (!confirm->accepted ||
        nbwf_reservations_find(all, confirm->destination, confirm->connection))
        return;
    all->of[confirm->connection.voice][confirm->destination] = (struct nbwf_reservation){
        .role = NBWF_TWO_HOPS,
        .connection = confirm->connection,
        .range = confirm->range,
        .told_by = confirm->source,
        .free_slot = slot + timers[confirm->connection.voice].two_hops * NBWF_SLOTS,
    };
}

struct nbwf_reservation *nbwf_reservations_use(struct nbwf_reservations *all, int64_t slot,
                                               const struct nbwf_pdu *data)
{
    bool voice = data->connection.voice;
    struct nbwf_reservation *known = nbwf_reservations_find(all, data->source, data->connection);
    if (!known || known->role != NBWF_ONE_HOP) {
        /* The CR was lost. The node keeps out of the way, but cannot know whom this is for. */
        drop_superseded(all, data);
        unsigned place = nbwf_place(slot);
        known = &all->of[voice][data->source];
        *known = (struct nbwf_reservation){
            .role = NBWF_ONE_HOP,
            .connection = data->connection,
            .range = {(uint8_t)place,
                      (uint8_t)(voice ? NBWF_VOICE_SLOTS : NBWF_SUPER_FRAME_PLACE - place)},
            .confirmers = voice ? NBWF_CONFIRMERS_MAX : 1,
            .last_slot = slot + timers[voice].two_hops * NBWF_SLOTS,
        };
    }
    known->free_slot = slot + timers[voice].session * NBWF_SLOTS;
    return known;
}

/* The hops of a call from `first_place` on will end soon, even if their DCs are lost. */
static void expect_end(struct nbwf_reservations *all, int64_t slot,
                       struct nbwf_connection connection, unsigned first_place)
{
    for (unsigned node = 1; node <= NBWF_NODES_MAX; node++) {
        struct nbwf_reservation *known = nbwf_reservations_find(all, (uint8_t)node, connection);
        if (known && known->role == NBWF_TWO_HOPS && known->range.start >= first_place)
            known->free_slot =
                MIN(known->free_slot, slot + timers[connection.voice].ending * NBWF_SLOTS);
    }
}

int64_t nbwf_release_end_slot(const struct nbwf_pdu *request, int64_t slot, unsigned confirmers)
{
    return (confirmers ? nbwf_schedule_slot(request->schedule, slot, confirmers - 1) : slot) + 1;
}

struct nbwf_reservation *nbwf_reservations_release(struct nbwf_reservations *all, int64_t slot,
                                                   const struct nbwf_pdu *request)
{
    expect_end(all, slot, request->connection,
               request->reason == NBWF_REASON_SOURCE_LOST ? nbwf_place(slot) : 0);
    struct nbwf_reservation *known =
        nbwf_reservations_find(all, request->source, request->connection);
    if (!known || known->releasing)
        return NULL;
    known->releasing = true;
    known->free_slot = nbwf_release_end_slot(request, slot, known->confirmers);
    return known;
}

void nbwf_reservations_released(struct nbwf_reservations *all, int64_t slot,
                                const struct nbwf_pdu *confirm)
{
    expect_end(all, slot, confirm->connection, confirm->range.start);
    struct nbwf_reservation *known =
        nbwf_reservations_find(all, confirm->destination, confirm->connection);
    /* A one-hop neighbour that missed the DR learns of it here, too. */
    if (known && !known->releasing)
        *known = (struct nbwf_reservation){0};
}

void nbwf_reservations_finishing(struct nbwf_reservations *all, int64_t slot,
                                 const struct nbwf_pdu *feedback)
{
    expect_end(all, slot, feedback->connection, 0);
}
