#include "radio/tetra/stream.h"

enum {
    PDU_TICKS = 480, /* 60 ms of speech, at either framing rate */
    TICKS_PER_MS = 8,
    PAUSE_MS = 500 /* after which a new talk spurt begins */
};

struct rtp_packet isi_stream_next(struct isi_stream *stream, int64_t now_ms, const uint8_t *pdu,
                                  size_t size)
{
    int64_t pause_ms = now_ms - stream->last_ms;
    stream->last_ms = now_ms;
    stream->timestamp += pause_ms > PAUSE_MS ? (uint32_t)(pause_ms * TICKS_PER_MS) : PDU_TICKS;
    return (struct rtp_packet){
        pause_ms > PAUSE_MS, 0, ++stream->sequence, stream->timestamp, stream->source, pdu, size};
}
