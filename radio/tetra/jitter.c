#include "radio/tetra/jitter.h"

#include "base/memory.h"

enum {
    THIRDS = 3,
    REGULAR_PERIOD = 180,
    AIR_PERIOD = 170,
    AHEAD_MAX = ISI_FRAMES / 2 /* a number further on than this is taken to be behind */
};

static struct jitter_place *place_at(struct jitter_buffer *buffer, size_t index)
{
    return &buffer->places[(buffer->first + index) % JITTER_PLACES];
}

/* As it would be if it never came. */
static struct jitter_place place_after(const struct jitter_place *before)
{
    struct jitter_place next = {before->pdu, true, before->due};
    next.pdu.number = before->pdu.number % ISI_FRAMES + 1;
    next.pdu.contents = ISI_NULL;
    if (before->pdu.regular)
        next.due += REGULAR_PERIOD;
    else
        next.due += before->pdu.number == ISI_FRAMES ? 2 * AIR_PERIOD : AIR_PERIOD;
    return next;
}

static void append(struct jitter_buffer *buffer, struct jitter_place place)
{
    buffer->last = *place_at(buffer, buffer->count++) = place;
}

static bool fill_gap(struct jitter_buffer *buffer, const struct isi_pdu *pdu, size_t behind)
{
    if (behind >= buffer->count)
        return false;
    struct jitter_place *place = place_at(buffer, buffer->count - 1 - behind);
    if (!place->is_missing || place->pdu.number != pdu->number)
        return false;
    place->pdu = *pdu;
    place->is_missing = false;
    return true;
}

bool jitter_put(struct jitter_buffer *buffer, int64_t now_ms, const struct isi_pdu *pdu,
                enum jitter_order order)
{
    int64_t now = now_ms * THIRDS;
    const struct jitter_place *last = &buffer->last;
    bool continues =
        order != JITTER_NEW_TALKER && last->pdu.number != 0 && last->pdu.regular == pdu->regular;
    size_t ahead = (size_t)(pdu->number + ISI_FRAMES - last->pdu.number) % ISI_FRAMES;
    bool is_behind = ahead == 0 || ahead > AHEAD_MAX;
    if (continues && is_behind && order == JITTER_ANY_ORDER && now <= last->due)
        return fill_gap(buffer, pdu, (ISI_FRAMES - ahead) % ISI_FRAMES);

    struct jitter_place place = *last;
    for (size_t i = 0; i < ahead; i++)
        place = place_after(&place);
    /* What would be late begins a new talk spurt, which also takes up a drift of the clocks. */
    if (!continues || is_behind || place.due < now) {
        ahead = 1;
        place.due = MAX(now + (int64_t)buffer->delay_ms * THIRDS, place_after(last).due);
    }
    if (buffer->count + ahead > JITTER_PLACES)
        return false;
    for (size_t i = 1; i < ahead; i++)
        append(buffer, place_after(last));
    append(buffer, (struct jitter_place){*pdu, false, place.due});
    return true;
}

const struct jitter_place *jitter_take(struct jitter_buffer *buffer, int64_t now_ms)
{
    const struct jitter_place *place = place_at(buffer, 0);
    if (buffer->count == 0 || place->due > now_ms * THIRDS)
        return NULL;
    buffer->first = (buffer->first + 1) % JITTER_PLACES;
    buffer->count--;
    return place;
}
