/* Numbers ISI PDUs as RTP packets (ETSI TS 100 392-3-8, annex D). A plain value; set `source` and
 * leave the rest zero. A packet borrows its PDU. */
#pragma once

#include "radio/ptt/rtp.h"

struct isi_stream {
    uint32_t source;
    uint16_t sequence;
    uint32_t timestamp;
    int64_t last_ms;
};

struct rtp_packet isi_stream_next(struct isi_stream *stream, int64_t now_ms, const uint8_t *pdu,
                                  size_t size);
