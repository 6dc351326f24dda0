#include "radio/nbwf/segments.h"

#include "base/bits.h"
#include "base/memory.h"

enum {
    SEQUENCE_BITS = 7,
    SIZE_BITS = 10,
    UNIT_BITS = 7,
    FINAL = 0x80 /* beside the sequence, in feedback */
};

static unsigned units_of(size_t size)
{
    return (unsigned)DIVIDE_UP(size, NBWF_UNIT_BYTES);
}

struct nbwf_run nbwf_progress_next_run(const struct nbwf_progress *progress, unsigned from,
                                       size_t room)
{
    unsigned units = units_of(progress->size);
    size_t most = (room - NBWF_SEGMENT_HEADER_BYTES) / NBWF_UNIT_BYTES;
    struct nbwf_run run = {from, 0};
    while (run.first < units && bits_test(progress->units, run.first))
        run.first++;
    while (run.count < most && run.first + run.count < units &&
           !bits_test(progress->units, run.first + run.count))
        run.count++;
    return run;
}

bool nbwf_progress_is_complete(const struct nbwf_progress *progress)
{
    unsigned units = units_of(progress->size);
    return bits_count(progress->units, 0, units) == units;
}

size_t nbwf_segment_write(const struct nbwf_progress *progress, const uint8_t *packet,
                          struct nbwf_run run, uint8_t *payload)
{
    struct bit_writer writer = {payload, NBWF_SEGMENT_HEADER_BYTES * 8, 0};
    bits_write(&writer, progress->sequence, SEQUENCE_BITS);
    bits_write(&writer, (uint32_t)progress->size, SIZE_BITS);
    bits_write(&writer, run.first, UNIT_BITS);
    size_t start = run.first * NBWF_UNIT_BYTES;
    size_t size = MIN(run.count * NBWF_UNIT_BYTES, progress->size - start);
    memcpy(payload + NBWF_SEGMENT_HEADER_BYTES, packet + start, size);
    return NBWF_SEGMENT_HEADER_BYTES + size;
}

enum nbwf_segment_result nbwf_segment_read(struct nbwf_assembly *assembly, const uint8_t *payload,
                                           size_t size)
{
    if (size <= NBWF_SEGMENT_HEADER_BYTES)
        return NBWF_SEGMENT_INVALID;
    struct bit_reader reader = {payload, NBWF_SEGMENT_HEADER_BYTES * 8, 0, false};
    uint8_t sequence = (uint8_t)bits_read(&reader, SEQUENCE_BITS);
    size_t total = bits_read(&reader, SIZE_BITS);
    size_t start = bits_read(&reader, UNIT_BITS) * NBWF_UNIT_BYTES;
    size_t end = start + size - NBWF_SEGMENT_HEADER_BYTES;
    if (total > NBWF_PACKET_BYTES_MAX || end > total || (end < total && end % NBWF_UNIT_BYTES))
        return NBWF_SEGMENT_INVALID;

    struct nbwf_progress *progress = &assembly->progress;
    if (progress->sequence != sequence || progress->size != total)
        *progress = (struct nbwf_progress){.sequence = sequence, .size = total};
    if (nbwf_progress_is_complete(progress))
        return NBWF_SEGMENT_TAKEN;
    memcpy(assembly->bytes + start, payload + NBWF_SEGMENT_HEADER_BYTES, end - start);
    for (unsigned unit = units_of(start); unit < units_of(end); unit++)
        bits_assign(progress->units, unit, true);
    return nbwf_progress_is_complete(progress) ? NBWF_SEGMENT_COMPLETES : NBWF_SEGMENT_TAKEN;
}

static size_t map_size(const struct nbwf_progress *progress)
{
    return DIVIDE_UP(units_of(progress->size), 8);
}

size_t nbwf_feedback_write(const struct nbwf_progress *progress, uint8_t *payload)
{
    payload[0] = (uint8_t)(progress->sequence | (nbwf_progress_is_complete(progress) ? FINAL : 0));
    memcpy(payload + 1, progress->units, map_size(progress));
    return 1 + map_size(progress);
}

bool nbwf_feedback_read(struct nbwf_progress *progress, const uint8_t *payload, size_t size)
{
    if (size != 1 + map_size(progress) || (payload[0] & ~FINAL) != progress->sequence)
        return false;
    memcpy(progress->units, payload + 1, size - 1);
    return true;
}

bool nbwf_feedback_is_final(const uint8_t *payload, size_t size)
{
    return size > 0 && payload[0] & FINAL;
}
