/* RTP packets (RFC 3550, section 5.1). A packet borrows its payload. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RTP_HEADER_BYTES = 12,
    RTP_PAYLOAD_BYTES_MAX = 1400,
    RTP_PACKET_BYTES_MAX = RTP_HEADER_BYTES + RTP_PAYLOAD_BYTES_MAX
};

struct rtp_packet {
    bool marker;
    uint8_t type;
    uint16_t sequence;
    uint32_t timestamp;
    uint32_t source; /* SSRC */
    const uint8_t *payload;
    size_t size;
};

/* Skips contributing sources, an extension and padding. False if it is no RTP, or its payload is
 * empty or too long. */
bool rtp_decode(const uint8_t *bytes, size_t size, struct rtp_packet *packet);

/* Returns its size. */
size_t rtp_encode(const struct rtp_packet *packet, uint8_t bytes[RTP_PACKET_BYTES_MAX]);
