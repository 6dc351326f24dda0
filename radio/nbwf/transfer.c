#include "radio/nbwf/transfer.h"

#include "base/memory.h"
#include "radio/nbwf/state.h"

enum {
    REQUEST_BITS = 179,
    SILENCES_MAX = 3,
    RETRY_FRAMES_LOG_MAX = 4,
    CLOSING_FRAMES = 4 /* for the last feedback and the release */
};

static struct nbwf_range usable_range(const struct nbwf_node *node)
{
    return nbwf_data_range(node->settings.net.relay_count, nbwf_state_voice_near(node));
}

static bool others_hold_data(const struct nbwf_node *node, const struct nbwf_connection *but)
{
    return nbwf_reservations_nearest(&node->reservations, false, but) != NBWF_NO_ROLE;
}

static size_t segment_room(unsigned slots)
{
    return nbwf_pdu_room(NBWF_CONNECTED_DATA, true, slots);
}

/* The access delay runs down only in slots that are free for data, so it may span frames. */
static void contend(struct nbwf_node *node, int64_t slot)
{
    struct nbwf_transfer *transfer = &node->transfer;
    uint8_t next_hop;
    const struct nbwf_held *held = nbwf_forwarding_next(node, slot, &next_hop);
    if (!held) {
        transfer->state = NBWF_TRANSFER_IDLE;
        return;
    }
    if (transfer->state == NBWF_TRANSFER_IDLE || held->priority < transfer->priority) {
        transfer->state = NBWF_TRANSFER_CONTENDING;
        transfer->priority = held->priority;
        transfer->delay_us = nbwf_access_delay_us(held->priority, &node->random);
    }
    if (!nbwf_range_has(usable_range(node), nbwf_place(slot)) || others_hold_data(node, NULL))
        return;
    if (transfer->delay_us >= NBWF_SLOT_US) {
        transfer->delay_us -= NBWF_SLOT_US;
        return;
    }
    /* In the last slot, starts are squeezed together so that the CR ends within it. */
    int64_t span_us = nbwf_place(slot + 1) == NBWF_SUPER_FRAME_PLACE
                          ? NBWF_SLOT_US - nbwf_burst_us(REQUEST_BITS)
                          : NBWF_SLOT_US - 1;
    transfer->request_us = slot * NBWF_SLOT_US + 1 + transfer->delay_us * span_us / NBWF_SLOT_US;
}

bool nbwf_transfer_request(struct nbwf_node *node, bool busy, struct nbwf_pdu *pdu)
{
    struct nbwf_transfer *transfer = &node->transfer;
    int64_t slot = node->now_us / NBWF_SLOT_US;
    transfer->request_us = 0;
    transfer->state = NBWF_TRANSFER_IDLE;
    uint8_t next_hop = NBWF_NOBODY;
    struct nbwf_held *held = nbwf_forwarding_next(node, slot, &next_hop);
    struct nbwf_range range = usable_range(node);
    if (!held || busy || others_hold_data(node, NULL) || !nbwf_range_has(range, nbwf_place(slot)))
        return false;

    if (held->next_hop != next_hop) {
        uint8_t *sequence = &transfer->sequences[next_hop];
        *sequence = (uint8_t)((*sequence + 1) % NBWF_SEQUENCES);
        held->progress = (struct nbwf_progress){.sequence = *sequence, .size = held->progress.size};
        held->next_hop = next_hop;
        held->failures = held->units_sent = 0;
    }
    /* Only the receiver may be in a call's domain, and then it refuses the dual-use slots. */
    if (held->failures > 0 && node->topology.links[next_hop].voice_near)
        range = nbwf_data_range(node->settings.net.relay_count, true);

    int64_t end_slot = (node->now_us + nbwf_burst_us(REQUEST_BITS) - 1) / NBWF_SLOT_US;
    int64_t confirm_slot = nbwf_schedule_slot(nbwf_schedule_of(range), end_slot, 0);
    held->in_transfer = true;
    transfer->held = held;
    transfer->state = NBWF_TRANSFER_RESERVING;
    transfer->next_slot = confirm_slot + 1;
    transfer->closing_slot = slot + (NBWF_DATA_FRAMES_MAX - CLOSING_FRAMES) * NBWF_SLOTS;
    transfer->range = range;
    transfer->next_unit = transfer->silences = 0;
    transfer->connection.serial = (uint8_t)((transfer->connection.serial + 1) % NBWF_SERIALS);
    *pdu = (struct nbwf_pdu){
        .type = NBWF_CONNECT_REQUEST,
        .connection = transfer->connection,
        .destination = next_hop,
        .priority = nbwf_flip_priority(held->priority),
        .range = range,
        .confirmers = {next_hop},
        .schedule = (uint16_t)nbwf_schedule_at(confirm_slot),
    };
    return true;
}

/* The packet stays queued, with what is known to have arrived. */
static void put_back(struct nbwf_node *node, int64_t slot, bool failed)
{
    struct nbwf_held *held = node->transfer.held;
    held->in_transfer = false;
    held->failures = failed ? held->failures + 1 : 0;
    uint32_t frames = 1U << MIN(held->failures, (unsigned)RETRY_FRAMES_LOG_MAX);
    held->retry_slot = slot + random_below(&node->random, frames * NBWF_SLOTS);
    node->transfer.held = NULL;
}

static void close_for(struct nbwf_node *node, int64_t slot, enum nbwf_reason reason)
{
    if (reason == NBWF_REASON_DONE) {
        nbwf_forwarding_done(node, node->transfer.held);
        node->transfer.held = NULL;
    } else {
        put_back(node, slot, reason == NBWF_REASON_NO_FEEDBACK);
    }
    node->transfer.state = NBWF_TRANSFER_CLOSING;
    node->transfer.reason = reason;
}

/* A round sends each missing run once. Its last burst asks for feedback: in this frame if that
 * leaves the last slot free, and else in the next. */
static void send_run(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    struct nbwf_transfer *transfer = &node->transfer;
    struct nbwf_held *held = transfer->held;
    unsigned slots = transfer->range.length;
    struct nbwf_run run =
        nbwf_progress_next_run(&held->progress, transfer->next_unit, segment_room(slots));
    *pdu = (struct nbwf_pdu){
        .type = NBWF_CONNECTED_DATA,
        .connection = transfer->connection,
        .long_check = true,
        .feedback = NBWF_NO_FEEDBACK,
    };
    pdu->size = nbwf_segment_write(&held->progress, held->bytes, run, pdu->payload);
    transfer->next_unit = run.first + run.count;
    if (run.first < held->units_sent)
        node->counters[NBWF_UNITS_RESENT] += MIN(run.count, held->units_sent - run.first);
    held->units_sent = MAX(held->units_sent, transfer->next_unit);

    bool is_last = slot >= transfer->closing_slot ||
                   !nbwf_progress_next_run(&held->progress, transfer->next_unit, SIZE_MAX).count;
    if (is_last) {
        pdu->feedback = slots == 1 || pdu->size > segment_room(slots - 1);
        transfer->state = NBWF_TRANSFER_LISTENING;
        transfer->next_slot = nbwf_return_slot(slot, pdu->feedback) + 1;
        transfer->next_unit = run.first; /* without an answer, this burst asks again */
    }
}

static void send_release(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    struct nbwf_transfer *transfer = &node->transfer;
    *pdu = (struct nbwf_pdu){
        .type = NBWF_DISCONNECT_REQUEST,
        .connection = transfer->connection,
        .reason = (uint8_t)transfer->reason,
        .schedule = (uint16_t)nbwf_schedule_of(transfer->range),
    };
    transfer->state = NBWF_TRANSFER_RELEASING;
    transfer->next_slot = nbwf_release_end_slot(pdu, slot, 1);
}

static void time_out(struct nbwf_node *node, int64_t slot)
{
    struct nbwf_transfer *transfer = &node->transfer;
    if (transfer->state == NBWF_TRANSFER_RESERVING) {
        node->counters[NBWF_REQUESTS_UNANSWERED]++;
        put_back(node, slot, true);
        transfer->state = NBWF_TRANSFER_IDLE;
    } else if (transfer->state == NBWF_TRANSFER_LISTENING) {
        transfer->state = NBWF_TRANSFER_SENDING;
        if (++transfer->silences == SILENCES_MAX || slot >= transfer->closing_slot)
            close_for(node, slot, NBWF_REASON_NO_FEEDBACK);
    } else if (transfer->state == NBWF_TRANSFER_RELEASING) {
        transfer->state = NBWF_TRANSFER_IDLE;
    }
}

bool nbwf_transfer_act(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    struct nbwf_transfer *transfer = &node->transfer;
    if (slot < transfer->next_slot)
        return false;
    time_out(node, slot);
    if (transfer->state <= NBWF_TRANSFER_CONTENDING) {
        contend(node, slot);
        return false;
    }
    if (nbwf_state_voice_near(node))
        transfer->range = usable_range(node); /* pre-empted, for the rest of this reservation */
    if (nbwf_place(slot) != transfer->range.start)
        return false;
    if (transfer->state == NBWF_TRANSFER_CLOSING)
        send_release(node, slot, pdu);
    else
        send_run(node, slot, pdu);
    return true;
}

static bool awaits(const struct nbwf_transfer *transfer, enum nbwf_transfer_state state,
                   const struct nbwf_pdu *pdu)
{
    return transfer->state == state && pdu->source == transfer->held->next_hop &&
           nbwf_connection_equal(transfer->connection, pdu->connection);
}

void nbwf_transfer_hear_confirm(struct nbwf_node *node, const struct nbwf_pdu *confirm)
{
    if (awaits(&node->transfer, NBWF_TRANSFER_RESERVING, confirm) && confirm->accepted)
        node->transfer.state = NBWF_TRANSFER_SENDING;
}

void nbwf_transfer_hear_feedback(struct nbwf_node *node, const struct nbwf_pdu *feedback)
{
    struct nbwf_transfer *transfer = &node->transfer;
    if (!awaits(transfer, NBWF_TRANSFER_LISTENING, feedback) ||
        !nbwf_feedback_read(&transfer->held->progress, feedback->payload, feedback->size))
        return;
    transfer->state = NBWF_TRANSFER_SENDING;
    transfer->next_unit = transfer->silences = 0;
    if (nbwf_progress_is_complete(&transfer->held->progress))
        close_for(node, transfer->next_slot, NBWF_REASON_DONE);
    else if (transfer->next_slot >= transfer->closing_slot)
        close_for(node, transfer->next_slot, NBWF_REASON_TIME_UP);
}

int64_t nbwf_hop_us(const struct nbwf_net *net, size_t size, enum priority priority)
{
    unsigned slots = nbwf_data_range(net->relay_count, false).length;
    size_t packet = nbwf_forwarding_packet_size(size);
    size_t each =
        (segment_room(slots) - NBWF_SEGMENT_HEADER_BYTES) / NBWF_UNIT_BYTES * NBWF_UNIT_BYTES;
    size_t bursts = DIVIDE_UP(packet, each);
    size_t last = NBWF_SEGMENT_HEADER_BYTES + packet - (bursts - 1) * each;
    int64_t data_frames = (int64_t)bursts + (last > segment_room(slots - 1));

    /* DR, DC, the access delay, CR and CC use up data slots, and on average half a frame's are
     * then left over. The CR straddles two. */
    int64_t signalling_us = 9 * NBWF_SLOT_US / 2 + nbwf_access_delay_mean_us(priority);
    return data_frames * NBWF_FRAME_US + signalling_us * NBWF_SLOTS / slots + NBWF_FRAME_US / 2;
}
