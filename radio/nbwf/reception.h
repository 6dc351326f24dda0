/* The receiving end of a datagram's hop: accepting a data-mode reservation, assembling the packet,
 * and reporting on the return channel. The node owns the state, and PDUs are only read. */
#pragma once

#include "radio/nbwf/node.h"
#include "radio/nbwf/pdu.h"
#include "radio/nbwf/segments.h"

/* By neighbour. */
struct nbwf_reception {
    struct nbwf_assembly assemblies[NBWF_NODES_MAX + 1];
    int64_t assembled_us[NBWF_NODES_MAX + 1];
};

/* Both return false for a PDU that makes no sense. */
bool nbwf_reception_hear_request(struct nbwf_node *node, const struct nbwf_pdu *request);
bool nbwf_reception_hear_segment(struct nbwf_node *node, int64_t slot, const struct nbwf_pdu *data);
