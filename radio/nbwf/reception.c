#include "radio/nbwf/reception.h"

#include "radio/nbwf/state.h"

enum {
    ASSEMBLY_LIFE_US = 60000000 /* after which its sequence may be a restarted sender's */
};

/* A refusal is silence, since the sender needs the CC (section 2.4.2.2). */
bool nbwf_reception_hear_request(struct nbwf_node *node, const struct nbwf_pdu *request)
{
    unsigned relays = node->settings.net.relay_count;
    if (request->range.start < nbwf_data_range(relays, false).start ||
        request->schedule & ~nbwf_schedule_of(request->range))
        return false;
    int64_t end_slot = (node->now_us - 1) / NBWF_SLOT_US;
    struct nbwf_reservation *reservation =
        nbwf_reservations_request(&node->reservations, end_slot, request);
    if (request->destination != node->settings.address)
        return true;

    if (node->transfer.state > NBWF_TRANSFER_CONTENDING ||
        nbwf_reservations_nearest(&node->reservations, false, &request->connection) ||
        request->range.start < nbwf_data_range(relays, nbwf_state_voice_near(node)).start) {
        *reservation = (struct nbwf_reservation){0};
        return true;
    }
    reservation->turn = 1;
    struct nbwf_pdu confirm = nbwf_state_confirm(request, true);
    nbwf_state_signal(node, nbwf_schedule_slot(request->schedule, end_slot, 0), &confirm);
    return true;
}

bool nbwf_reception_hear_segment(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *data)
{
    struct nbwf_assembly *assembly = &node->reception.assemblies[data->source];
    int64_t *assembled_us = &node->reception.assembled_us[data->source];
    if (node->now_us - *assembled_us > ASSEMBLY_LIFE_US)
        assembly->progress = (struct nbwf_progress){0};
    *assembled_us = node->now_us;

    enum nbwf_segment_result result = nbwf_segment_read(assembly, data->payload, data->size);
    if (result == NBWF_SEGMENT_INVALID)
        return false;
    if (data->feedback != NBWF_NO_FEEDBACK) {
        struct nbwf_pdu feedback = {.type = NBWF_RETURN_CHANNEL, .connection = data->connection};
        feedback.size = nbwf_feedback_write(&assembly->progress, feedback.payload);
        nbwf_state_signal(node, nbwf_return_slot(slot, data->feedback), &feedback);
    }
    return result != NBWF_SEGMENT_COMPLETES ||
           nbwf_forwarding_take(node, assembly->bytes, assembly->progress.size);
}
