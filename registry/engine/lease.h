/* The lease that makes one controller the leader. The query belongs to the caller. */
#pragma once

#include "base/page.h"
#include "registry/query.h"
#include "registry/rows.h"

enum {
    LEASE_SHARE_PARTS =
        200, /* an account is told of if it has over one in so many pages or bytes */
    LEASE_SHARES_MAX = 2 * LEASE_SHARE_PARTS
};

struct lease_share {
    int64_t account_id;
    uint64_t pages;
    uint64_t bytes;
};

/* What the leader tells the others, so that they keep to the queue's bounds too. */
struct lease_queue {
    int64_t fed_through;
    uint64_t pages[PRIORITIES];
    uint64_t bytes[PRIORITIES];
    struct lease_share shares[LEASE_SHARES_MAX];
    size_t share_count;
};

struct lease_bid {
    int64_t bidder; /* random, and new for each engine */
    int64_t lease_ms;
    int64_t clock_ms;
    int64_t last_near_cycle; /* plans beyond it are discarded at a takeover */
    struct lease_queue queue;
};

struct lease {
    int64_t epoch;
    int64_t holder;
    bool clock_is_off; /* the holder's, against the database's */
    struct lease_queue queue;
};

struct query *lease_contend(const struct lease_bid *bid);
struct lease lease_read(const struct rows *rows);
