/* A mesh burst as the virtual air's link carries it, for both ends of that link. */
#pragma once

#include "base/memory.h"
#include "proto/air_link.h"
#include "radio/nbwf/phy.h"

/* The result borrows the burst. */
static inline Airlink__MeshBurst mesh_burst_describe(const struct nbwf_burst *burst)
{
    Airlink__MeshBurst described = AIRLINK__MESH_BURST__INIT;
    described.bits = (uint32_t)burst->bits;
    described.data = (ProtobufCBinaryData){DIVIDE_UP(burst->bits, 8), (uint8_t *)burst->bytes};
    return described;
}

/* False for NULL, or for sizes that do not fit. */
static inline bool mesh_burst_read(const Airlink__MeshBurst *given, struct nbwf_burst *burst)
{
    if (!given || given->data.len > sizeof burst->bytes ||
        DIVIDE_UP((size_t)given->bits, 8) != given->data.len)
        return false;
    *burst = (struct nbwf_burst){.bits = given->bits};
    if (given->data.len > 0)
        memcpy(burst->bytes, given->data.data, given->data.len);
    return true;
}
