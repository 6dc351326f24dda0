#include "radio/nbwf/node.h"

#include <assert.h>

#include "base/memory.h"
#include "radio/nbwf/state.h"

static const char *const counter_names[NBWF_COUNTERS] = {
    [NBWF_BURSTS_SENT] = "bursts_sent",
    [NBWF_BURSTS_HEARD] = "bursts_heard",
    [NBWF_BURSTS_TRUNCATED] = "bursts_truncated",
    [NBWF_BURSTS_CORRUPT] = "bursts_corrupt",
    [NBWF_BURSTS_INVALID] = "bursts_invalid",
    [NBWF_RESERVATIONS_TIMED_OUT] = "reservations_timed_out",
    [NBWF_REQUESTS_UNANSWERED] = "requests_unanswered",
    [NBWF_UNITS_RESENT] = "units_resent",
    [NBWF_DATAGRAMS_FORWARDED] = "datagrams_forwarded",
    [NBWF_DATAGRAMS_EXPIRED] = "datagrams_expired",
    [NBWF_DATAGRAMS_OVERFLOWED] = "datagrams_overflowed",
    [NBWF_DATAGRAMS_REPEATED] = "datagrams_repeated",
    [NBWF_VOICE_OVERFLOWED] = "voice_overflowed",
    [NBWF_EVENTS_OVERFLOWED] = "events_overflowed",
};

const char *nbwf_net_check(const struct nbwf_net *net)
{
    if (net->nodes < 2 || net->nodes > NBWF_NODES_MAX)
        return "a mesh has 2 to 32 nodes";
    if (net->relay_count > NBWF_RELAYS_MAX)
        return "a mesh has at most two voice relays";
    for (unsigned i = 0; i < net->relay_count; i++) {
        if (net->relays[i] == NBWF_NOBODY || net->relays[i] > net->nodes)
            return "a voice relay is not one of the mesh's nodes";
        if (i > 0 && net->relays[i] == net->relays[0])
            return "the two voice relays are the same node";
    }
    return NULL;
}

struct nbwf_node *nbwf_node_new(const struct nbwf_settings *settings, int64_t now_us)
{
    assert(!nbwf_net_check(&settings->net));
    assert(settings->address >= 1 && settings->address <= settings->net.nodes);
    struct nbwf_node *node = memory_new(1, sizeof *node);
    node->settings = *settings;
    node->random.state = random_mix(settings->seed) + settings->address;
    node->now_us = now_us;
    node->woken_slot = -1;
    node->topology.self = settings->address;
    node->topology.nodes = settings->net.nodes;
    node->topology.relay_count = settings->net.relay_count;
    node->topology.records[settings->address].gateway = settings->gateway;

    /* Numbers start at random, so that neighbours do not take them for those of an earlier start.
     */
    node->voice.serial = (uint8_t)random_below(&node->random, NBWF_SERIALS);
    node->transfer.connection.initiator = settings->address;
    node->transfer.connection.serial = (uint8_t)random_below(&node->random, NBWF_SERIALS);
    node->forwarding.number = (uint16_t)random_next(&node->random);
    for (unsigned other = 1; other <= NBWF_NODES_MAX; other++)
        node->transfer.sequences[other] = (uint8_t)random_below(&node->random, NBWF_SEQUENCES);
    return node;
}

void nbwf_node_free(struct nbwf_node *node)
{
    free(node);
}

/* The first from `slot` on: one frame of each super frame is this node's. */
static int64_t hello_slot(const struct nbwf_node *node, int64_t slot)
{
    int64_t period = (int64_t)node->settings.net.nodes * NBWF_SLOTS;
    int64_t own = (node->settings.address - 1) * NBWF_SLOTS + NBWF_SUPER_FRAME_PLACE;
    return slot + (own - slot % period + period) % period;
}

int64_t nbwf_node_due_us(const struct nbwf_node *node)
{
    if (node->sense_us != 0)
        return MAX(node->sense_us, node->now_us);
    if (node->transfer.request_us != 0)
        return MAX(node->transfer.request_us, node->now_us);
    bool has_work = node->signal_count > 0 || node->forwarding.count > 0 ||
                    node->transfer.state != NBWF_TRANSFER_IDLE ||
                    node->voice.state != NBWF_VOICE_IDLE ||
                    nbwf_reservations_nearest(&node->reservations, true, NULL) == NBWF_ONE_HOP ||
                    nbwf_reservations_nearest(&node->reservations, false, NULL) == NBWF_ONE_HOP;
    int64_t slot = nbwf_state_next_slot(node);
    return (has_work ? slot : hello_slot(node, slot)) * NBWF_SLOT_US;
}

static void say_hello(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    *pdu = (struct nbwf_pdu){.type = NBWF_CONNECTIONLESS, .destination = NBWF_EVERYBODY};
    pdu->size = nbwf_topology_write_hello(
        &node->topology, slot / NBWF_SLOTS, nbwf_state_voice_near(node), pdu->payload,
        nbwf_pdu_room(NBWF_CONNECTIONLESS, false, NBWF_SLOTS - NBWF_SUPER_FRAME_PLACE));
}

/* Voice goes first, then signalling in its predetermined slot, then data. */
static bool fill_slot(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    struct nbwf_pdu signal;
    bool has_signal = nbwf_state_take_signal(node, slot, &signal);
    if (node->now_us < node->deaf_until_us)
        return false;
    if (slot == hello_slot(node, slot)) {
        say_hello(node, slot, pdu);
        return true;
    }
    if (nbwf_voice_act(node, slot, pdu))
        return true;
    if (has_signal) {
        struct nbwf_range data =
            nbwf_data_range(node->settings.net.relay_count, nbwf_state_voice_near(node));
        *pdu = signal;
        return signal.connection.voice || nbwf_range_has(data, nbwf_place(slot));
    }
    return nbwf_transfer_act(node, slot, pdu);
}

/* Before it lets a neighbour's reservation lapse, the node listens whether the slots are silent. */
static void watch_slot(struct nbwf_node *node, int64_t slot)
{
    if (nbwf_place(slot) >= NBWF_SUPER_FRAME_PLACE && node->garbled) {
        nbwf_reservations_garbled(&node->reservations, slot, node->garbled);
        node->garbled = 0;
    }
    if (node->transfer.request_us == 0 && node->deaf_until_us <= node->now_us &&
        nbwf_reservations_overdue(&node->reservations, slot))
        node->sense_us = node->now_us + NBWF_OVERHEAD_US;
}

bool nbwf_node_wake(struct nbwf_node *node, int64_t now_us, bool busy, struct nbwf_burst *burst)
{
    nbwf_state_advance(node, now_us);
    int64_t slot = now_us / NBWF_SLOT_US;
    struct nbwf_pdu pdu;
    bool sends = false;
    if (node->sense_us != 0) {
        node->garbled |= busy ? nbwf_schedule_at(slot) : 0;
        node->sense_us = 0;
    } else if (node->transfer.request_us != 0) {
        /* A CR that is late might no longer end within its slots. */
        if (now_us >= node->transfer.request_us)
            sends = nbwf_transfer_request(node, busy || now_us > node->transfer.request_us, &pdu);
    } else if (now_us % NBWF_SLOT_US == 0 && slot > node->woken_slot) {
        node->woken_slot = slot;
        sends = fill_slot(node, slot, &pdu);
        if (!sends)
            watch_slot(node, slot);
    }
    if (!sends)
        return false;
    pdu.source = node->settings.address;
    pdu.vector = (uint64_t)slot;
    nbwf_pdu_encode(&pdu, burst);
    node->deaf_until_us = now_us + nbwf_burst_us(burst->bits);
    node->counters[NBWF_BURSTS_SENT]++;
    return true;
}

static void hear_confirm(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *confirm)
{
    if (confirm->destination != node->settings.address)
        nbwf_reservations_confirm(&node->reservations, slot, confirm);
    else if (confirm->connection.voice)
        nbwf_voice_hear_confirm(node, confirm);
    else
        nbwf_transfer_hear_confirm(node, confirm);
}

static bool hear_request(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *request)
{
    if (!request->connection.voice)
        return nbwf_reception_hear_request(node, request);
    if (!nbwf_voice_hear_request(node, slot, request))
        return false;
    if (request->confirmed != NBWF_NOBODY) {
        struct nbwf_pdu piggybacked = *request;
        piggybacked.destination = request->confirmed;
        piggybacked.range = request->confirmed_range;
        hear_confirm(node, slot, &piggybacked);
    }
    return true;
}

static void hear_release(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *request)
{
    const struct nbwf_reservation *reservation =
        nbwf_reservations_release(&node->reservations, slot, request);
    if (!reservation || reservation->turn == 0)
        return;
    struct nbwf_pdu confirm = {
        .type = NBWF_DISCONNECT_CONFIRM,
        .destination = request->source,
        .connection = request->connection,
        .range = reservation->range,
    };
    nbwf_state_signal(node, nbwf_schedule_slot(request->schedule, slot, reservation->turn - 1U),
                      &confirm);
}

static bool hear_data(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *data)
{
    if (nbwf_place(slot) >= NBWF_SUPER_FRAME_PLACE)
        return false;
    const struct nbwf_reservation *reservation =
        nbwf_reservations_use(&node->reservations, slot, data);
    if (data->connection.voice)
        nbwf_voice_hear_frame(node, data);
    else if (reservation->turn != 0)
        return nbwf_reception_hear_segment(node, slot, data);
    return true;
}

/* False if the PDU makes no sense on this mesh. */
static bool hear_pdu(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *pdu)
{
    if (pdu->source > node->settings.net.nodes || pdu->source == node->settings.address)
        return false;
    switch (pdu->type) {
    case NBWF_CONNECT_REQUEST:
        return hear_request(node, slot, pdu);
    case NBWF_CONNECT_CONFIRM:
        hear_confirm(node, slot, pdu);
        return true;
    case NBWF_DISCONNECT_REQUEST:
        hear_release(node, slot, pdu);
        return true;
    case NBWF_DISCONNECT_CONFIRM:
        nbwf_reservations_released(&node->reservations, slot, pdu);
        return true;
    case NBWF_CONNECTED_DATA:
        return hear_data(node, slot, pdu);
    case NBWF_RETURN_CHANNEL:
        if (nbwf_feedback_is_final(pdu->payload, pdu->size))
            nbwf_reservations_finishing(&node->reservations, slot, pdu);
        nbwf_transfer_hear_feedback(node, pdu);
        return true;
    default:
        return pdu->destination == NBWF_EVERYBODY &&
               nbwf_topology_read_hello(&node->topology, slot / NBWF_SLOTS, pdu->source,
                                        pdu->payload, pdu->size);
    }
}

void nbwf_node_hear(struct nbwf_node *node, int64_t now_us, const struct nbwf_burst *burst)
{
    static const enum nbwf_counter counters[] = {
        [NBWF_WHOLE] = NBWF_BURSTS_HEARD,
        [NBWF_TRUNCATED] = NBWF_BURSTS_TRUNCATED,
        [NBWF_CORRUPT] = NBWF_BURSTS_CORRUPT,
        [NBWF_INVALID] = NBWF_BURSTS_INVALID,
    };
    nbwf_state_advance(node, now_us);
    struct nbwf_pdu pdu;
    enum nbwf_verdict verdict = nbwf_pdu_decode(burst, &pdu);
    if (verdict == NBWF_WHOLE) {
        /* The nearest slot, so that a little error in the clocks does no harm. */
        int64_t start_us = MAX(now_us - nbwf_burst_us(burst->bits), 0);
        if (!hear_pdu(node, (start_us + NBWF_SLOT_US / 2) / NBWF_SLOT_US, &pdu))
            verdict = NBWF_INVALID;
        for (int64_t slot = start_us / NBWF_SLOT_US; slot * NBWF_SLOT_US < now_us; slot++)
            node->garbled &= ~nbwf_schedule_at(slot);
        nbwf_voice_follow(node);
    }
    node->counters[counters[verdict]]++;
}

bool nbwf_node_next_event(struct nbwf_node *node, struct nbwf_event *event)
{
    if (node->event_count == 0)
        return false;
    *event = node->events[node->first_event];
    node->first_event = (node->first_event + 1) % NBWF_EVENTS_MAX;
    node->event_count--;
    return true;
}

bool nbwf_node_route(const struct nbwf_node *node, uint8_t destination, struct nbwf_path *path)
{
    return nbwf_topology_route(&node->topology, destination, path);
}

uint8_t nbwf_node_gateway(const struct nbwf_node *node)
{
    return nbwf_topology_gateway(&node->topology);
}

uint64_t nbwf_node_count(const struct nbwf_node *node, enum nbwf_counter counter)
{
    return node->counters[counter];
}

const char *nbwf_counter_name(enum nbwf_counter counter)
{
    return counter_names[counter];
}
