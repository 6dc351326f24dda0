/* Symbols in memory, with silence around them: the context of a channel whose `read` is
 * nwn_recording_read(). It borrows the symbols. */
#pragma once

#include "radio/nwn/reader.h"

struct nwn_recording {
    const uint8_t *symbols;
    size_t count;
    int64_t start;
};

void nwn_recording_read(void *recording, int64_t at, uint8_t *symbols, size_t count);
