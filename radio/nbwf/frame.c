#include "radio/nbwf/frame.h"

#include <assert.h>

#include "radio/nbwf/phy.h"

enum nbwf_slot_type nbwf_slot_type(unsigned relays, unsigned place)
{
    unsigned hops = relays + 1;
    if (place >= NBWF_SUPER_FRAME_PLACE)
        return NBWF_SUPER_FRAME;
    if (place >= NBWF_VOICE_SLOTS * hops)
        return NBWF_GENERAL_USE;
    return place >= hops ? NBWF_DUAL_USE : NBWF_VOICE_SIGNALLING;
}

struct nbwf_range nbwf_voice_range(unsigned hop)
{
    return (struct nbwf_range){(uint8_t)(hop * NBWF_VOICE_SLOTS), NBWF_VOICE_SLOTS};
}

struct nbwf_range nbwf_data_range(unsigned relays, bool beside_voice)
{
    unsigned start = (relays + 1) * (beside_voice ? NBWF_VOICE_SLOTS : 1);
    return (struct nbwf_range){(uint8_t)start, (uint8_t)(NBWF_SUPER_FRAME_PLACE - start)};
}

size_t nbwf_slots_bits(unsigned slots)
{
    assert(slots > 0);
    return ((size_t)slots * NBWF_SLOT_US - NBWF_OVERHEAD_US) * NBWF_BITS_PER_S / 1000000;
}

unsigned nbwf_schedule_of(struct nbwf_range range)
{
    return ((1U << range.length) - 1) << (NBWF_SLOTS - range.start - range.length);
}

int64_t nbwf_schedule_slot(unsigned schedule, int64_t after, unsigned index)
{
    assert(schedule != 0 && schedule < 1U << NBWF_SLOTS);
    for (int64_t slot = after + 1;; slot++) {
        if (schedule >> (NBWF_SLOTS - 1 - nbwf_place(slot)) & 1 && index-- == 0)
            return slot;
    }
}
