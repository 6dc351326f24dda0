#include "registry/engine/lease.h"

/* The queue is stored as one array: the feeder's position, the totals, and then the shares. */
enum {
    SHARES_AT = 1 + 2 * PRIORITIES,
    SHARE_NUMBERS = 3,
    QUEUE_NUMBERS = SHARES_AT + SHARE_NUMBERS * LEASE_SHARES_MAX
};

struct query *lease_contend(const struct lease_bid *bid)
{
    int64_t numbers[QUEUE_NUMBERS] = {bid->queue.fed_through};
    for (size_t i = 0; i < PRIORITIES; i++) {
        numbers[1 + 2 * i] = (int64_t)bid->queue.pages[i];
        numbers[2 + 2 * i] = (int64_t)bid->queue.bytes[i];
    }
    size_t count = SHARES_AT;
    for (size_t i = 0; i < bid->queue.share_count; i++) {
        numbers[count++] = bid->queue.shares[i].account_id;
        numbers[count++] = (int64_t)bid->queue.shares[i].pages;
        numbers[count++] = (int64_t)bid->queue.shares[i].bytes;
    }
    struct query *query =
        query_new("SELECT epoch, holder, clock_is_off, queue FROM contend($1, $2, $3, $4, $5)");
    query_integer(query, bid->bidder);
    query_integer(query, bid->lease_ms);
    query_integer(query, bid->clock_ms);
    query_integers(query, numbers, count);
    query_integer(query, bid->last_near_cycle);
    return query;
}

struct lease lease_read(const struct rows *rows)
{
    int64_t numbers[QUEUE_NUMBERS] = {0};
    size_t count = rows_integers(rows, 0, 3, numbers, QUEUE_NUMBERS);
    struct lease lease = {.epoch = rows_integer(rows, 0, 0),
                          .holder = rows_integer(rows, 0, 1),
                          .clock_is_off = rows_bool(rows, 0, 2),
                          .queue.fed_through = numbers[0]};
    for (size_t i = 0; i < PRIORITIES; i++) {
        lease.queue.pages[i] = (uint64_t)numbers[1 + 2 * i];
        lease.queue.bytes[i] = (uint64_t)numbers[2 + 2 * i];
    }
    for (size_t at = SHARES_AT; at + SHARE_NUMBERS <= count; at += SHARE_NUMBERS)
        lease.queue.shares[lease.queue.share_count++] =
            (struct lease_share){numbers[at], (uint64_t)numbers[at + 1], (uint64_t)numbers[at + 2]};
    return lease;
}
