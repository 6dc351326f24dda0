#include "radio/nbwf/frame.h"

#include <assert.h>

#include "radio/nbwf/phy.h"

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

unsigned nbwf_schedule_at(int64_t slot)
{
    return 1U << (NBWF_SLOTS - 1 - nbwf_place(slot));
}

int64_t nbwf_schedule_slot(unsigned schedule, int64_t after, unsigned index)
{
    assert(schedule != 0 && schedule < 1U << NBWF_SLOTS);
    for (int64_t slot = after + 1;; slot++) {
        if (schedule & nbwf_schedule_at(slot) && index-- == 0)
            return slot;
    }
}
