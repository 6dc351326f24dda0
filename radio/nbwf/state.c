#include "radio/nbwf/state.h"

#include "base/memory.h"

void nbwf_state_advance(struct nbwf_node *node, int64_t now_us)
{
    bool is_new_slot = now_us / NBWF_SLOT_US != node->now_us / NBWF_SLOT_US;
    node->now_us = now_us;
    if (!is_new_slot)
        return;
    node->counters[NBWF_RESERVATIONS_TIMED_OUT] +=
        nbwf_reservations_expire(&node->reservations, now_us / NBWF_SLOT_US);
    nbwf_voice_follow(node);
}

int64_t nbwf_state_next_slot(const struct nbwf_node *node)
{
    return MAX(DIVIDE_UP(node->now_us, NBWF_SLOT_US), node->woken_slot + 1);
}

struct nbwf_event *nbwf_state_add_event(struct nbwf_node *node, enum nbwf_event_kind kind)
{
    if (node->event_count == NBWF_EVENTS_MAX) {
        node->counters[NBWF_EVENTS_OVERFLOWED]++;
        node->first_event = (node->first_event + 1) % NBWF_EVENTS_MAX;
        node->event_count--;
    }
    struct nbwf_event *event =
        &node->events[(node->first_event + node->event_count++) % NBWF_EVENTS_MAX];
    *event = (struct nbwf_event){.kind = kind};
    return event;
}

void nbwf_state_signal(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *pdu)
{
    size_t at = 0;
    while (at < node->signal_count && node->signals[at].slot != slot)
        at++;
    if (at == NBWF_SIGNALS_MAX)
        return; /* as if it were lost on the air, which the protocol survives */
    node->signal_count += at == node->signal_count;
    node->signals[at] = (struct nbwf_signal){slot, *pdu};
}

bool nbwf_state_take_signal(struct nbwf_node *node, int64_t slot, struct nbwf_pdu *pdu)
{
    bool found = false;
    for (size_t i = node->signal_count; i-- > 0;) {
        if (node->signals[i].slot > slot)
            continue;
        if (node->signals[i].slot == slot) {
            *pdu = node->signals[i].pdu;
            found = true;
        }
        node->signals[i] = node->signals[--node->signal_count];
    }
    return found;
}

bool nbwf_state_voice_near(const struct nbwf_node *node)
{
    return node->voice.state > NBWF_VOICE_WAITING ||
           nbwf_reservations_nearest(&node->reservations, true, NULL) != NBWF_NO_ROLE;
}

struct nbwf_pdu nbwf_state_confirm(const struct nbwf_pdu *request, bool accepted)
{
    return (struct nbwf_pdu){
        .type = NBWF_CONNECT_CONFIRM,
        .destination = request->source,
        .connection = request->connection,
        .range = request->range,
        .accepted = accepted,
    };
}
