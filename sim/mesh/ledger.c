#include "sim/mesh/ledger.h"

#include <math.h>

#include "sim/mesh/traffic.h"

uint32_t mesh_ledger_offer(struct mesh_ledger *ledger, int64_t now_us, uint8_t from, uint8_t to)
{
    *ARRAY_ADD(ledger->entries) = (struct mesh_entry){now_us, from, to, false};
    return (uint32_t)ledger->entries.count;
}

double mesh_ledger_arrive(struct mesh_ledger *ledger, int64_t now_us, uint32_t number, uint8_t at)
{
    if (number == 0 || number > ledger->entries.count)
        return NAN;
    struct mesh_entry *entry = &ledger->entries.items[number - 1];
    if (entry->arrived || entry->to != at || now_us - entry->offered_us > ledger->lifetime_us)
        return NAN;
    entry->arrived = true;
    double delay_s = mesh_seconds(now_us - entry->offered_us);
    probes_add(ledger->probes, ledger->delay, entry->offered_us, entry->from, entry->to, delay_s);
    return delay_s;
}

void mesh_ledger_close(struct mesh_ledger *ledger)
{
    for (size_t i = 0; i < ledger->entries.count; i++) {
        const struct mesh_entry *entry = &ledger->entries.items[i];
        probes_add(ledger->probes, ledger->delivery, entry->offered_us, entry->from, entry->to,
                   entry->arrived);
    }
    free(ledger->entries.items);
}
