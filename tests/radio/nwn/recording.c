#include "radio/nwn/recording.h"

#include <string.h>

void nwn_recording_read(void *recording, int64_t at, uint8_t *symbols, size_t count)
{
    const struct nwn_recording *heard = recording;
    int64_t first = MAX(at, heard->start);
    int64_t end = MIN(at + (int64_t)count, heard->start + (int64_t)heard->count);
    memset(symbols, 0, count);
    if (first < end)
        memcpy(symbols + (first - at), heard->symbols + (first - heard->start), end - first);
}
