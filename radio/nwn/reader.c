#include "radio/nwn/reader.h"

#include <string.h>

#include "base/bits.h"
#include "radio/nwn/call.h"
#include "radio/nwn/segment.h"
#include "radio/nwn/sync.h"

static void read_symbols(const struct nwn_reader *reader, uint32_t offset, uint8_t *symbols,
                         size_t count)
{
    reader->channel->read(reader->channel->context, reader->cycle_start + offset, symbols, count);
}

/* With the cycle's timing known, a block's own check decides. The sync word before it is listened
 * to, as a radio must for its symbol clock, but a burst of errors there costs nothing. */
bool nwn_read_cycle_header(const struct nwn_reader *reader, struct nwn_cycle_header *header)
{
    uint8_t symbols[NWN_CYCLE_HEADER_SYMBOLS];
    read_symbols(reader, 0, symbols, sizeof symbols);
    return nwn_cycle_header_parse(symbols + NWN_CYCLE_SYNC_END, header);
}

bool nwn_read_national_block(const struct nwn_reader *reader, unsigned index,
                             struct nwn_pointers *pointers)
{
    uint8_t block[NWN_BLOCK_BYTES];
    read_symbols(reader, NWN_CYCLE_HEADER_SYMBOLS + index * NWN_BLOCK_BYTES, block, sizeof block);
    return nwn_national_block_parse(block, index, pointers);
}

bool nwn_read_zonal_block(const struct nwn_reader *reader, uint32_t zonal_offset, unsigned index,
                          struct nwn_zonal_header *header, struct nwn_pointers *pointers)
{
    uint8_t block[NWN_BLOCK_BYTES];
    read_symbols(reader, zonal_offset + NWN_BATCH_SYNC_END + index * NWN_BLOCK_BYTES, block,
                 sizeof block);
    return nwn_zonal_block_parse(block, index, header, pointers);
}

static bool read_roll_call_block(const struct nwn_reader *reader, struct nwn_call_walk *walk)
{
    uint8_t symbols[NWN_ROLL_CALL_BLOCK_SYMBOLS];
    if (walk->offset + sizeof symbols > NWN_CYCLE_SYMBOLS)
        return false;
    read_symbols(reader, walk->offset, symbols, sizeof symbols);
    walk->offset += sizeof symbols;
    walk->taken = 0;
    return nwn_roll_call_block_parse(symbols + NWN_BATCH_SYNC_END, &walk->block);
}

static const uint8_t *read_entry(const struct nwn_reader *reader, struct nwn_call_walk *walk)
{
    if (walk->taken == walk->block.count) {
        if (walk->block.count > 0 && !walk->block.more)
            return NULL;
        walk->damaged = !read_roll_call_block(reader, walk);
    }
    return walk->damaged ? NULL : walk->block.entries + walk->taken++ * NWN_ENTRY_BYTES;
}

bool nwn_read_call(const struct nwn_reader *reader, struct nwn_call_walk *walk,
                   struct nwn_call *call)
{
    const uint8_t *entry = read_entry(reader, walk);
    while (entry && nwn_entry_is_continuation(entry))
        entry = read_entry(reader, walk);
    if (!entry)
        return false;
    nwn_call_parse(entry, call);
    if (nwn_call_entries(call->kind) == 1)
        return true;

    entry = read_entry(reader, walk);
    walk->damaged = !entry || !nwn_entry_is_continuation(entry);
    if (!walk->damaged)
        nwn_call_parse_continuation(entry, call);
    return !walk->damaged;
}

/* The segment's next bytes, with any FEC taken off. */
static void read_stream(const struct nwn_reader *reader, struct nwn_segment_walk *walk,
                        uint8_t *bytes, size_t size)
{
    if (walk->segment.coding == NWN_CODING_CRC) {
        read_symbols(reader, walk->offset, bytes, size);
        walk->offset += (uint32_t)size;
        return;
    }
    for (size_t at = 0; at < size;) {
        if (walk->block_left == 0) {
            uint8_t block[NWN_BLOCK_BYTES];
            read_symbols(reader, walk->offset, block, sizeof block);
            nwn_block_decode(block, walk->block);
            walk->offset += sizeof block;
            walk->block_left = sizeof walk->block;
        }
        size_t run = MIN(size - at, walk->block_left);
        memcpy(bytes + at, walk->block + sizeof walk->block - walk->block_left, run);
        walk->block_left -= run;
        at += run;
    }
}

bool nwn_read_segment_header(const struct nwn_reader *reader, const struct nwn_call *call,
                             struct nwn_segment_walk *walk)
{
    struct nwn_segment *segment = &walk->segment;
    *segment = (struct nwn_segment){.offset = call->segment_offset, .coding = call->coding};
    walk->offset = segment->offset;
    walk->block_left = 0;
    walk->window_at = 0;
    if (segment->offset >= NWN_CYCLE_SYMBOLS)
        return false;

    uint8_t header[NWN_SEGMENT_HEADER_BYTES_MAX];
    read_stream(reader, walk, header, NWN_SEGMENT_HEADER_BYTES_MIN);
    size_t rest = nwn_segment_measure_header(header) - NWN_SEGMENT_HEADER_BYTES_MIN;
    if (rest > 0)
        read_stream(reader, walk, header + NWN_SEGMENT_HEADER_BYTES_MIN, rest);
    return nwn_segment_parse_header(header, segment) &&
           segment->offset + nwn_segment_symbols(segment) <= NWN_CYCLE_SYMBOLS;
}

bool nwn_read_packet(const struct nwn_reader *reader, struct nwn_segment_walk *walk)
{
    const struct nwn_window *window = &walk->segment.window;
    while (walk->window_at < window->count && !bits_test(window->mask, walk->window_at))
        walk->window_at++;
    if (walk->window_at == window->count)
        return false;
    walk->packet = window->first + walk->window_at++;
    walk->packet_bytes =
        nwn_packet_bytes(walk->segment.message_bytes, window->packet_bytes, walk->packet);
    read_stream(reader, walk, walk->bytes, walk->packet_bytes + NWN_PACKET_CHECK_BYTES);
    walk->packet_is_good = nwn_segment_packet_is_good(&walk->segment, walk->packet, walk->bytes);
    return true;
}
