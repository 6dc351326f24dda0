/* Where each portable is, whether it still answers, and when to seek it with a national poll.
 * A portable stays put in memory while it has a page, a confirmation or a reservation. */
#pragma once

#include "scheduler/state.h"

struct portable *presence_get(struct scheduler *scheduler, uint32_t address); /* or creates */
void presence_free(void *pointer);

/* Why its pages must be held, or REASON_NONE. */
enum scheduler_reason presence_absence(const struct portable *portable);

void presence_heard(struct scheduler *scheduler, const struct hearing *hearing, uint32_t receiver,
                    int16_t strength_dbm);

/* Its location has just been set from this hearing. */
void presence_found(struct scheduler *scheduler, const struct hearing *hearing);
void presence_missed(struct scheduler *scheduler, struct portable *portable,
                     const struct flight *flight);
void presence_acknowledged(struct portable *portable, const struct flight *flight, bool whole);
bool presence_needs_national(const struct portable *portable);

/* Starts polling, unless it has started. A fresh page starts the back-off afresh. */
void presence_seek(struct scheduler *scheduler, struct portable *portable, bool afresh);

/* Sets the next poll after one in `cycle`, sooner the more urgent its pages are. */
void presence_polled(struct scheduler *scheduler, struct portable *portable, int64_t cycle,
                     enum priority priority);
