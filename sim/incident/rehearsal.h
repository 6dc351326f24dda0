/* Runs an incident on a network, with the production engine. One seed gives the same people, sites
 * lost and group traffic with the remedy as without. It borrows all that it is given. */
#pragma once

#include "base/error.h"
#include "sim/incident/incident.h"
#include "sim/incident/record.h"
#include "sim/run/run.h"

struct rehearsal {
    const struct incident *incident;
    const struct scenario *scenario;
    const struct layout *layout; /* on a map */
    struct position origin;
};

/* Finds the origin, and checks that the incident can happen on that network. */
bool rehearsal_prepare(struct rehearsal *rehearsal, struct error *error);

void rehearsal_run(const struct rehearsal *rehearsal, uint64_t seed, bool with_remedy,
                   const struct run_hooks *hooks, struct record *record);
