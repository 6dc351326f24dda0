/* Things offered to a simulated mesh, and which of them arrived in time. Set the first four members
 * and zero the rest; it borrows the probes. */
#pragma once

#include <stdbool.h>

#include "base/memory.h"
#include "sim/mesh/probes.h"

struct mesh_entry {
    int64_t offered_us;
    uint8_t from;
    uint8_t to;
    bool arrived;
};

struct mesh_ledger {
    struct probes *probes;
    enum probe delivery;
    enum probe delay;
    int64_t lifetime_us;
    ARRAY(struct mesh_entry) entries;
};

/* Returns its number, which counts from 1. */
uint32_t mesh_ledger_offer(struct mesh_ledger *ledger, int64_t now_us, uint8_t from, uint8_t to);

/* The delay; NAN if it is late, has arrived before, or is not this node's. */
double mesh_ledger_arrive(struct mesh_ledger *ledger, int64_t now_us, uint32_t number, uint8_t at);

/* Samples the share that arrived, and frees it. */
void mesh_ledger_close(struct mesh_ledger *ledger);
