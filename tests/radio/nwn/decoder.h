/* Turns a whole part's symbols back into its plan, as a monitor receiver would. It takes any bytes,
 * and fails at the first field that is past mending. The plan is zeroed or used before; the caller
 * frees its part, whatever the result. */
#pragma once

#include "base/error.h"
#include "radio/nwn/plan.h"

/* `symbols` starts where the part does, and may run on past its end. */
bool nwn_decode_national(const uint8_t *symbols, size_t count, struct nwn_national *national,
                         struct error *error);
bool nwn_decode_zonal(const uint8_t *symbols, size_t count, uint32_t zonal_offset,
                      struct nwn_zonal *zonal, struct error *error);
