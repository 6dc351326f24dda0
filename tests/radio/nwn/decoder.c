#include "radio/nwn/decoder.h"

#include "base/bits.h"
#include "radio/nwn/recording.h"
#include "radio/nwn/sync.h"

static bool has_sync(const uint8_t *symbols, size_t at, uint32_t word)
{
    return nwn_sync_find(symbols + at, NWN_SYNC_SYMBOLS, word, NWN_SYNC_ERRORS_MAX) == 0;
}

static bool has_pointer(const struct nwn_pointers *pointers)
{
    for (unsigned group = 0; group < NWN_GROUPS; group++) {
        if (pointers->offsets[group])
            return true;
    }
    return false;
}

static const struct nwn_call *find_caller(const struct nwn_part *part, uint32_t offset)
{
    for (size_t i = 0; i < part->calls.count; i++) {
        const struct nwn_call *call = &part->calls.items[i];
        if (nwn_call_has_segment(call) && call->segment_offset == offset)
            return call;
    }
    return NULL;
}

/* Moves *offset past the segment. */
static bool decode_segment(const struct nwn_reader *reader, const struct nwn_call *call,
                           struct nwn_part *part, uint32_t *offset, struct error *error)
{
    struct nwn_segment_walk walk;
    if (!nwn_read_segment_header(reader, call, &walk))
        return error_set(error, "the header of the segment at %u is damaged", *offset);
    walk.segment.data_at = part->data.size;
    while (nwn_read_packet(reader, &walk)) {
        if (!walk.packet_is_good)
            return error_set(error, "packet %u of the segment at %u is damaged", walk.packet,
                             *offset);
        buffer_append(&part->data, walk.bytes, walk.packet_bytes);
    }
    *ARRAY_ADD(part->segments) = walk.segment;
    *offset = walk.offset;
    return true;
}

static bool decode_part(const struct nwn_reader *reader, uint32_t offset, struct nwn_part *part,
                        struct error *error)
{
    struct nwn_call_walk walk = {.offset = offset};
    for (struct nwn_call call; nwn_read_call(reader, &walk, &call);)
        *ARRAY_ADD(part->calls) = call;
    if (walk.damaged)
        return error_set(error, "the roll-call is damaged before %u", walk.offset);

    offset = walk.offset;
    for (const struct nwn_call *call; (call = find_caller(part, offset));) {
        if (!decode_segment(reader, call, part, &offset, error))
            return false;
    }
    for (size_t i = 0; i < part->calls.count; i++) {
        const struct nwn_call *call = &part->calls.items[i];
        if (nwn_call_has_segment(call) && !nwn_part_find_segment(part, call->segment_offset))
            return error_set(error, "call %zu leads to no segment", i + 1);
    }
    return true;
}

bool nwn_decode_national(const uint8_t *symbols, size_t count, struct nwn_national *national,
                         struct error *error)
{
    struct nwn_recording recording = {.symbols = symbols, .count = count};
    struct nwn_reader reader = {.channel = &(struct nwn_channel){nwn_recording_read, &recording}};
    nwn_part_clear(&national->part);
    if (count < NWN_CYCLE_HEADER_SYMBOLS ||
        !has_sync(symbols, NWN_CYCLE_PREAMBLE_SYMBOLS, NWN_SYNC_CYCLE))
        return error_set(error, "the symbols do not start with a cycle header");
    struct nwn_cycle_header header;
    if (!nwn_read_cycle_header(&reader, &header))
        return error_set(error, "the cycle header is damaged, or of another version");
    national->cycle = header.cycle;
    national->zonal_offset = header.zonal_offset;
    if (bits_count(header.called, 0, NWN_GROUPS) == 0)
        return true;

    struct nwn_pointers pointers;
    for (unsigned index = 0; index < NWN_NATIONAL_BLOCKS; index++) {
        if (!nwn_read_national_block(&reader, index, &pointers))
            return error_set(error, "block %u of the national header is damaged", index);
    }
    return decode_part(&reader, NWN_CYCLE_HEADER_SYMBOLS + NWN_NATIONAL_HEADER_SYMBOLS,
                       &national->part, error);
}

bool nwn_decode_zonal(const uint8_t *symbols, size_t count, uint32_t zonal_offset,
                      struct nwn_zonal *zonal, struct error *error)
{
    struct nwn_recording recording = {.symbols = symbols, .count = count, .start = zonal_offset};
    struct nwn_reader reader = {.channel = &(struct nwn_channel){nwn_recording_read, &recording}};
    nwn_part_clear(&zonal->part);
    if (count < NWN_ZONAL_HEADER_SYMBOLS ||
        !has_sync(symbols, NWN_BATCH_PREAMBLE_SYMBOLS, NWN_SYNC_BATCH))
        return error_set(error, "the symbols do not start with a zonal header");
    struct nwn_pointers pointers;
    for (unsigned index = 0; index < NWN_ZONAL_BLOCKS; index++) {
        if (!nwn_read_zonal_block(&reader, zonal_offset, index, &zonal->header, &pointers))
            return error_set(error, "block %u of the zonal header is damaged", index);
    }
    return !has_pointer(&pointers) ||
           decode_part(&reader, zonal_offset + NWN_ZONAL_HEADER_SYMBOLS, &zonal->part, error);
}
