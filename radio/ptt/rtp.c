#include "radio/ptt/rtp.h"

#include <assert.h>
#include <string.h>

#include "base/bits.h"

enum {
    VERSION = 2
};

bool rtp_decode(const uint8_t *bytes, size_t size, struct rtp_packet *packet)
{
    struct bit_reader reader = {bytes, size * 8, 0, false};
    if (size < RTP_HEADER_BYTES || bits_read(&reader, 2) != VERSION)
        return false;
    bool padded = bits_read(&reader, 1);
    bool extended = bits_read(&reader, 1);
    size_t start = RTP_HEADER_BYTES + 4 * (size_t)bits_read(&reader, 4);
    packet->marker = bits_read(&reader, 1);
    packet->type = (uint8_t)bits_read(&reader, 7);
    packet->sequence = (uint16_t)bits_read(&reader, 16);
    packet->timestamp = bits_read(&reader, 32);
    packet->source = bits_read(&reader, 32);
    if (extended) {
        if (start + 4 > size)
            return false;
        start += 4 + 4 * (size_t)(bytes[start + 2] << 8 | bytes[start + 3]);
    }
    size_t padding = padded ? bytes[size - 1] : 0;
    if (start + padding >= size || (padded && padding == 0))
        return false;
    packet->payload = bytes + start;
    packet->size = size - start - padding;
    return packet->size <= RTP_PAYLOAD_BYTES_MAX;
}

size_t rtp_encode(const struct rtp_packet *packet, uint8_t bytes[RTP_PACKET_BYTES_MAX])
{
    assert(packet->size <= RTP_PAYLOAD_BYTES_MAX);
    memset(bytes, 0, RTP_HEADER_BYTES);
    struct bit_writer writer = {bytes, RTP_HEADER_BYTES * 8, 0};
    bits_write(&writer, VERSION << 6, 8);
    bits_write(&writer, packet->marker, 1);
    bits_write(&writer, packet->type, 7);
    bits_write(&writer, packet->sequence, 16);
    bits_write(&writer, packet->timestamp, 32);
    bits_write(&writer, packet->source, 32);
    memcpy(bytes + RTP_HEADER_BYTES, packet->payload, packet->size);
    return RTP_HEADER_BYTES + packet->size;
}
