#include "scheduler/search.h"

#include "scheduler/policy.h"
#include "scheduler/presence.h"

struct candidate {
    struct portable *portable;
    enum priority priority;
};

/* PRIORITIES if no page waits for it. */
static enum priority most_urgent(const struct portable *portable)
{
    enum priority priority = PRIORITIES;
    LIST_EACH (member, &portable->pages) {
        const struct page *page = CONTAINER_OF(member, struct page, sibling);
        if (!page->early && !page->stopped)
            priority = MIN(priority, page->given.priority);
    }
    return priority;
}

static int by_need(const void *left, const void *right)
{
    const struct candidate *a = left;
    const struct candidate *b = right;
    if (a->priority != b->priority)
        return COMPARE(a->priority, b->priority);
    if (a->portable->polls != b->portable->polls)
        return COMPARE(a->portable->polls, b->portable->polls);
    if (a->portable->poll.due != b->portable->poll.due)
        return COMPARE(a->portable->poll.due, b->portable->poll.due);
    return COMPARE(a->portable->address, b->portable->address);
}

void search_add_polls(struct scheduler *scheduler, struct draft *national, bool is_crowded)
{
    ARRAY(struct candidate) due = {0};
    struct timer *timer;
    while ((timer = timers_take_due(&scheduler->poll_timers, scheduler->cycle))) {
        struct portable *portable = CONTAINER_OF(timer, struct portable, poll);
        enum priority priority = most_urgent(portable);
        if (priority != PRIORITIES)
            *ARRAY_ADD(due) = (struct candidate){portable, priority};
    }
    ARRAY_SORT(due, by_need);

    unsigned polls = 0;
    unsigned rationed = 0;
    for (size_t i = 0; i < due.count; i++) {
        struct portable *portable = due.items[i].portable;
        bool is_rationed =
            (portable->polls > 0 || is_crowded) && due.items[i].priority != PRIORITY_EMERGENCY;
        if (polls < POLLS_MAX && !(is_rationed && rationed == REPEATED_POLLS_MAX) &&
            draft_add_poll(national, portable)) {
            polls++;
            rationed += is_rationed;
            presence_polled(scheduler, portable, scheduler->cycle, due.items[i].priority);
        } else {
            timers_set(&scheduler->poll_timers, &portable->poll, portable->poll.due);
        }
    }
    free(due.items);
}
