#include "sim/mesh/node_radio.h"

static int64_t due_us(void *node)
{
    return nbwf_node_due_us(node);
}

static bool wake(void *node, int64_t now_us, bool busy, struct nbwf_burst *burst)
{
    return nbwf_node_wake(node, now_us, busy, burst);
}

static void hear(void *node, int64_t now_us, const struct nbwf_burst *burst)
{
    nbwf_node_hear(node, now_us, burst);
}

struct medium_radio node_radio(struct nbwf_node *node)
{
    return (struct medium_radio){node, due_us, wake, hear};
}
