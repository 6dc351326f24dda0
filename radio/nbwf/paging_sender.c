#include "radio/nbwf/paging_sender.h"

enum {
    SECOND_US = 1000000,
    DOUBLINGS_MAX = 2
};

static bool send(const struct nbwf_errand *errand, int64_t now_us, struct nbwf_note note,
                 uint64_t id)
{
    uint8_t bytes[NBWF_DATAGRAM_BYTES_MAX];
    note.cycle = nbwf_note_cycle(now_us);
    struct nbwf_datagram datagram = {.id = id,
                                     .destination = errand->destination,
                                     .priority = errand->priority,
                                     .lifetime_s = errand->lifetime_s,
                                     .bytes = bytes,
                                     .size = nbwf_note_encode(&note, errand->key, bytes)};
    return nbwf_node_send(errand->node, now_us, &datagram);
}

bool nbwf_note_send(const struct nbwf_errand *errand, int64_t now_us, struct nbwf_note note)
{
    return send(errand, now_us, note, NBWF_PAGING_ID);
}

void nbwf_sender_run(struct nbwf_sender *sender, const struct nbwf_errand *errand, int64_t now_us,
                     struct nbwf_note note)
{
    if (now_us < sender->due_us)
        return;
    sender->pieces = (uint8_t)DIVIDE_UP(note.value, NBWF_PIECE_BYTES);
    note.piece = sender->piece;
    note.data += (size_t)sender->piece * NBWF_PIECE_BYTES;
    sender->queued = send(errand, now_us, note, sender->id);
    sender->due_us = now_us + (int64_t)(sender->queued ? errand->lifetime_s + 1 : 1) * SECOND_US;
}

void nbwf_sender_take(struct nbwf_sender *sender, int64_t now_us, const struct nbwf_event *event)
{
    bool left = event->kind == NBWF_HANDED_ON;
    if (!sender->queued || event->id != sender->id || (!left && event->kind != NBWF_DROPPED))
        return;
    sender->queued = false;
    sender->due_us = left ? now_us : now_us + SECOND_US;
    if (left && ++sender->piece == sender->pieces) {
        sender->piece = 0;
        sender->due_us += sender->patience_us << sender->round;
        sender->round = (uint8_t)MIN(sender->round + 1, DOUBLINGS_MAX);
    }
}
