#include "radio/nbwf/voice.h"

#include "base/memory.h"
#include "radio/nbwf/state.h"

static uint32_t members(const struct nbwf_net *net, unsigned destination)
{
    if (destination == NBWF_EVERYBODY)
        return UINT32_MAX;
    if (destination >= NBWF_FIRST_GROUP && destination < NBWF_FIRST_GROUP + NBWF_GROUPS)
        return net->groups[destination - NBWF_FIRST_GROUP];
    return nbwf_bit(destination);
}

static unsigned hop_of(const struct nbwf_pdu *request)
{
    return request->range.start / NBWF_VOICE_SLOTS;
}

static int64_t frame_start(int64_t slot)
{
    return slot - nbwf_place(slot);
}

/* Scheduled CCs start in the frame after the CR's. The relays' ride on their own CRs instead. */
static int64_t confirm_slot(const struct nbwf_pdu *request, int64_t slot, unsigned index)
{
    if (index < request->relays)
        return slot + 1 + index;
    return nbwf_schedule_slot(request->schedule, frame_start(slot) + NBWF_SLOTS - 1,
                              index - request->relays);
}

/* Speech starts in the frame after the last CC of each hop that this node has heard of. */
static void wait_for_confirms(struct nbwf_voice *voice, const struct nbwf_pdu *request,
                              int64_t slot)
{
    unsigned count = nbwf_pdu_confirmers(request);
    int64_t last_slot = count > 0 ? confirm_slot(request, slot, count - 1) : slot;
    voice->next_slot =
        MAX(voice->next_slot, frame_start(last_slot) + NBWF_SLOTS + voice->request.range.start);
}

static void tell_talker(struct nbwf_node *node, enum nbwf_event_kind kind)
{
    if (node->voice.upstream == NBWF_NOBODY)
        nbwf_state_add_event(node, kind)->connection = node->voice.request.connection;
}

/* Sends no DR: it would fall in slots that somebody else holds. */
static void give_up(struct nbwf_node *node)
{
    tell_talker(node, NBWF_TALK_FAILED);
    node->voice.state = NBWF_VOICE_IDLE;
}

/* Prepares this node's hop. It may ask `room` more relays, but none of those `taken`. */
static void originate(struct nbwf_node *node, const struct nbwf_pdu *call, unsigned hop,
                      uint32_t taken, unsigned room)
{
    const struct nbwf_net *net = &node->settings.net;
    struct nbwf_pdu request = {
        .type = NBWF_CONNECT_REQUEST,
        .connection = call->connection,
        .destination = call->destination,
        .priority = call->priority,
        .range = nbwf_voice_range(hop),
        .schedule =
            (uint16_t)(nbwf_schedule_at(hop) | nbwf_schedule_at(hop + net->relay_count + 1)),
    };
    uint32_t neighbours = node->topology.records[node->settings.address].heard;
    uint32_t candidates = members(net, call->destination);
    for (unsigned i = 0; i < net->relay_count; i++) {
        candidates |= nbwf_bit(net->relays[i]);
        if (request.relays < room && neighbours & ~taken & nbwf_bit(net->relays[i]))
            request.confirmers[request.relays++] = net->relays[i];
    }
    nbwf_topology_choose_confirmers(&node->topology, candidates, request.confirmers, request.relays,
                                    NBWF_CONFIRMERS_MAX);
    struct nbwf_voice *voice = &node->voice;
    voice->state = NBWF_VOICE_WAITING;
    voice->request = request;
    voice->next_slot = 0;
    voice->frames_sent = voice->frame_count = 0;
    voice->ending = false;
}

bool nbwf_node_talk(struct nbwf_node *node, int64_t now_us, uint8_t destination,
                    enum priority priority, struct nbwf_connection *connection)
{
    struct nbwf_voice *voice = &node->voice;
    nbwf_state_advance(node, now_us);
    if (voice->state != NBWF_VOICE_IDLE || nbwf_state_voice_near(node))
        return false;
    voice->serial = (uint8_t)((voice->serial + 1) % NBWF_SERIALS);
    *connection = (struct nbwf_connection){node->settings.address, voice->serial, true};
    struct nbwf_pdu call = {
        .connection = *connection,
        .destination = destination,
        .priority = nbwf_flip_priority(priority),
    };
    originate(node, &call, 0, 0, node->settings.net.relay_count);
    voice->upstream = NBWF_NOBODY;
    voice->request_slot = DIVIDE_UP(nbwf_state_next_slot(node), NBWF_SLOTS) * NBWF_SLOTS;
    return true;
}

static void buffer_frame(struct nbwf_node *node, const uint8_t *frame)
{
    struct nbwf_voice *voice = &node->voice;
    if (voice->frame_count == NBWF_VOICE_BUFFER_FRAMES) {
        node->counters[NBWF_VOICE_OVERFLOWED]++;
        return;
    }
    unsigned at = (voice->first_frame + voice->frame_count++) % NBWF_VOICE_BUFFER_FRAMES;
    memcpy(voice->frames[at], frame, NBWF_VOICE_BYTES);
}

static bool is_talking(const struct nbwf_voice *voice)
{
    return voice->state != NBWF_VOICE_IDLE && voice->upstream == NBWF_NOBODY && !voice->ending;
}

static void end(struct nbwf_voice *voice, enum nbwf_reason reason)
{
    voice->ending = true;
    voice->reason = reason;
}

void nbwf_node_speak(struct nbwf_node *node, const uint8_t frame[NBWF_VOICE_BYTES])
{
    if (is_talking(&node->voice))
        buffer_frame(node, frame);
}

void nbwf_node_release(struct nbwf_node *node)
{
    if (is_talking(&node->voice))
        end(&node->voice, NBWF_REASON_DONE);
}

/* A frame, a keep-alive or the DR. */
static void fill_slots(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    struct nbwf_voice *voice = &node->voice;
    *pdu = (struct nbwf_pdu){.type = NBWF_CONNECTED_DATA, .connection = voice->request.connection};
    /* Two-hop neighbours forget a reservation after 20 s. A relay may have begun a little sooner.
     */
    unsigned limit = NBWF_TALK_FRAMES_MAX + (voice->upstream == NBWF_NOBODY ? 0 : 3);
    if (voice->frames_sent++ == limit) {
        end(voice, NBWF_REASON_TIME_UP);
        voice->frame_count = 0;
    }
    voice->next_slot = slot + NBWF_SLOTS;
    if (voice->frame_count > 0) {
        pdu->size = NBWF_VOICE_BYTES;
        memcpy(pdu->payload, voice->frames[voice->first_frame], NBWF_VOICE_BYTES);
        voice->first_frame = (voice->first_frame + 1) % NBWF_VOICE_BUFFER_FRAMES;
        voice->frame_count--;
    } else if (voice->ending) {
        pdu->type = NBWF_DISCONNECT_REQUEST;
        pdu->reason = (uint8_t)voice->reason;
        pdu->schedule = (uint16_t)nbwf_schedule_of(voice->request.range);
        voice->state = NBWF_VOICE_RELEASING;
        voice->next_slot = nbwf_release_end_slot(pdu, slot, nbwf_pdu_confirmers(&voice->request));
        tell_talker(node, NBWF_TALK_ENDED);
    }
}

static bool send_request(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    struct nbwf_voice *voice = &node->voice;
    if (slot > voice->request_slot ||
        nbwf_reservations_nearest(&node->reservations, true, &voice->request.connection)) {
        give_up(node);
        return false;
    }
    voice->state = NBWF_VOICE_RESERVING;
    wait_for_confirms(voice, &voice->request, slot);
    *pdu = voice->request;
    return true;
}

bool nbwf_voice_act(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    struct nbwf_voice *voice = &node->voice;
    if (voice->state == NBWF_VOICE_WAITING)
        return slot >= voice->request_slot && send_request(node, slot, pdu);
    if (voice->state == NBWF_VOICE_RELEASING && slot >= voice->next_slot)
        voice->state = NBWF_VOICE_IDLE;
    if (voice->state == NBWF_VOICE_IDLE || slot < voice->next_slot ||
        nbwf_place(slot) != voice->request.range.start)
        return false;
    if (voice->state == NBWF_VOICE_RESERVING) {
        voice->state = NBWF_VOICE_SENDING;
        tell_talker(node, NBWF_TALK_BEGAN);
    }
    fill_slots(node, slot, pdu);
    return true;
}

void nbwf_voice_follow(struct nbwf_node *node)
{
    struct nbwf_voice *voice = &node->voice;
    if (voice->listening_to != NBWF_NOBODY) {
        const struct nbwf_reservation *heard =
            nbwf_reservations_find(&node->reservations, voice->listening_to, voice->call);
        if (!heard || heard->releasing) {
            nbwf_state_add_event(node, NBWF_CALL_ENDED)->connection = voice->call;
            voice->listening_to = NBWF_NOBODY;
        }
    }
    if (voice->state != NBWF_VOICE_IDLE && voice->upstream != NBWF_NOBODY && !voice->ending) {
        const struct nbwf_reservation *relayed =
            nbwf_reservations_find(&node->reservations, voice->upstream, voice->request.connection);
        if (!relayed || relayed->releasing)
            end(voice, relayed ? NBWF_REASON_DONE : NBWF_REASON_SOURCE_LOST);
    }
}

static void relay(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *request,
                  unsigned index)
{
    struct nbwf_voice *voice = &node->voice;
    uint32_t taken = nbwf_bit(request->source) | nbwf_bit(request->connection.initiator);
    for (unsigned i = 0; i < request->relays; i++)
        taken |= nbwf_bit(request->confirmers[i]);
    unsigned hop = hop_of(request) + 1 + index;
    originate(node, request, hop, taken,
              node->settings.net.relay_count - hop_of(request) - request->relays);
    voice->request.confirmed = request->source;
    voice->request.confirmed_range = request->range;
    voice->request.accepted = true;
    voice->upstream = request->source;
    voice->request_slot = confirm_slot(request, slot, index);
    wait_for_confirms(voice, request, slot);
}

/* Table 2.2. The report leaves three hops open: such a node stays silent, since its CC would fall
 * in the other call's slots, and the new call goes ahead without it. */
static void answer(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *request,
                   struct nbwf_reservation *reservation, unsigned index)
{
    const struct nbwf_voice *voice = &node->voice;
    bool originates = voice->state != NBWF_VOICE_IDLE;
    enum nbwf_role conflict =
        originates && !nbwf_connection_equal(voice->request.connection, request->connection)
            ? NBWF_ONE_HOP
            : nbwf_reservations_nearest(&node->reservations, true, &request->connection);
    if (conflict == NBWF_TWO_HOPS)
        return;
    if (conflict == NBWF_NO_ROLE)
        reservation->turn = (uint8_t)(index + 1);
    if (conflict == NBWF_NO_ROLE && index < request->relays && !originates) {
        relay(node, slot, request, index);
        return;
    }
    struct nbwf_pdu confirm = nbwf_state_confirm(request, conflict == NBWF_NO_ROLE);
    nbwf_state_signal(node, confirm_slot(request, slot, index), &confirm);
}

static void start_listening(struct nbwf_node *node, const struct nbwf_pdu *request)
{
    struct nbwf_voice *voice = &node->voice;
    uint8_t self = node->settings.address;
    bool talks = voice->state != NBWF_VOICE_IDLE && voice->upstream == NBWF_NOBODY;
    if (talks || voice->listening_to != NBWF_NOBODY || request->connection.initiator == self ||
        !(members(&node->settings.net, request->destination) & nbwf_bit(self)))
        return;
    voice->listening_to = request->source;
    voice->call = request->connection;
    struct nbwf_event *event = nbwf_state_add_event(node, NBWF_CALL_HEARD);
    event->connection = request->connection;
    event->destination = request->destination;
    event->priority = nbwf_flip_priority(request->priority);
}

bool nbwf_voice_hear_request(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *request)
{
    struct nbwf_voice *voice = &node->voice;
    unsigned hop = nbwf_place(slot);
    if (hop + request->relays > node->settings.net.relay_count ||
        request->range.start != nbwf_voice_range(hop).start ||
        request->range.length != NBWF_VOICE_SLOTS)
        return false;
    struct nbwf_reservation *reservation =
        nbwf_reservations_request(&node->reservations, slot, request);
    nbwf_voice_follow(node);

    if (voice->state != NBWF_VOICE_IDLE) {
        struct nbwf_connection own = voice->request.connection;
        if (nbwf_connection_equal(own, request->connection)) {
            if (voice->state <= NBWF_VOICE_RESERVING)
                wait_for_confirms(voice, request, slot);
        } else if (voice->state == NBWF_VOICE_WAITING ||
                   (voice->upstream != NBWF_NOBODY &&
                    own.initiator == request->connection.initiator)) {
            give_up(node);
        }
    }
    start_listening(node, request);
    for (unsigned index = 0; index < nbwf_pdu_confirmers(request); index++) {
        if (request->confirmers[index] == node->settings.address) {
            answer(node, slot, request, reservation, index);
            break;
        }
    }
    return true;
}

void nbwf_voice_hear_confirm(struct nbwf_node *node, const struct nbwf_pdu *confirm)
{
    if (node->voice.state == NBWF_VOICE_RESERVING && !confirm->accepted &&
        nbwf_connection_equal(node->voice.request.connection, confirm->connection))
        give_up(node);
}

void nbwf_voice_hear_frame(struct nbwf_node *node, const struct nbwf_pdu *data)
{
    struct nbwf_voice *voice = &node->voice;
    if (voice->listening_to == data->source &&
        nbwf_connection_equal(voice->call, data->connection)) {
        struct nbwf_event *event = nbwf_state_add_event(node, NBWF_VOICE);
        event->connection = data->connection;
        event->size = data->size;
        memcpy(event->bytes, data->payload, data->size);
    }
    if (voice->state != NBWF_VOICE_IDLE && voice->upstream == data->source && !voice->ending &&
        data->size > 0)
        buffer_frame(node, data->payload);
}
