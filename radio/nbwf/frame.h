/* The TDMA frame: its slots, their types and what fits in them (section 2.1). Frame N starts at
 * N frames from time 0, which all nodes share. A slot's number counts from then; its place is 0 to
 * 8 within the frame. Plain values. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    NBWF_SLOT_US = 22500,
    NBWF_SLOTS = 9,
    NBWF_FRAME_US = NBWF_SLOTS * NBWF_SLOT_US,
    NBWF_SUPER_FRAME_PLACE = 7, /* the last two slots */
    NBWF_RETURN_PLACE = 6,      /* general use in every layout */
    NBWF_RELAYS_MAX = 2,
    NBWF_VOICE_SLOTS = 2,
    NBWF_VOICE_BYTES = 61
};

/* Consecutive places, merged for one burst. */
struct nbwf_range {
    uint8_t start;
    uint8_t length;
};

static inline unsigned nbwf_place(int64_t slot)
{
    return (unsigned)(slot % NBWF_SLOTS);
}

/* A data reservation's return channel, so many frames after that of `slot`. */
static inline int64_t nbwf_return_slot(int64_t slot, unsigned frames)
{
    return (slot / NBWF_SLOTS + frames) * NBWF_SLOTS + NBWF_RETURN_PLACE;
}

static inline bool nbwf_range_has(struct nbwf_range range, unsigned place)
{
    return place >= range.start && place < (unsigned)range.start + range.length;
}

/* A frame opens with a voice signalling (MVS) slot for each hop of a call, and as many dual-use
 * (DU) slots. Speech takes those, two to a hop; hop 0 is the talker's. Data takes the general-use
 * (GU) slots that follow, and the DU slots while there is no call. */
struct nbwf_range nbwf_voice_range(unsigned hop);
struct nbwf_range nbwf_data_range(unsigned relays, bool beside_voice);

/* The bits that one burst in so many merged slots can hold. */
size_t nbwf_slots_bits(unsigned slots);

/* A schedule has a bit for each place, and the high one of nine is place 0. */
unsigned nbwf_schedule_of(struct nbwf_range range);
unsigned nbwf_schedule_at(int64_t slot);

/* The number of the schedule's slot `index`, counting from 0 at the first that follows `after`.
 * The schedule must not be empty. */
int64_t nbwf_schedule_slot(unsigned schedule, int64_t after, unsigned index);
