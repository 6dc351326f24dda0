/* A subscriber's push-to-talk settings, as JSON in the first column. There is no row without such a
 * subscriber. Queries copy what they are given. */
#pragma once

#include "registry/query.h"

struct radio_settings {
    const char *secret; /* NULL keeps the one there is */
    int64_t priority;
    bool dual_floor;
};

struct query *radios_get(const char *number);
struct query *radios_put(const char *number, const struct radio_settings *settings);
struct query *radios_delete(const char *number);

/* A row if there is a group of that name. */
struct query *radios_find_talk_group(const char *name);
