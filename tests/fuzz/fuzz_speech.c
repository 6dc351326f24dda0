/* The bytes as RTP, as floor control, as stored speech, as an ISI PDU and as an E1 time slot. */
#include <assert.h>

#include "fuzz/fuzz.h"
#include "radio/ptt/floor_message.h"
#include "radio/ptt/speech.h"
#include "radio/tetra/hdlc.h"
#include "radio/tetra/jitter.h"

static void read_isi(struct jitter_buffer *jitter, int64_t now_ms, const uint8_t *data, size_t size)
{
    struct isi_pdu pdu;
    uint8_t again[ISI_PDU_BYTES_MAX];
    if (isi_pdu_decode(data, size, &pdu) != ISI_VALID)
        return;
    assert(isi_pdu_encode(&pdu, again) == size && memcmp(again, data, size) == 0);
    jitter_put(jitter, now_ms, &pdu, (enum jitter_order)(now_ms % 7 % 3));
    for (const struct jitter_place *place; (place = jitter_take(jitter, now_ms));)
        assert(isi_pdu_decode(again, isi_pdu_encode(&place->pdu, again), &pdu) == ISI_VALID);
}

static void read_stored(const uint8_t *data, size_t size)
{
    struct buffer bytes = {0};
    struct speech_reader reader;
    struct speech_frame frame;
    struct codec codec;
    buffer_append(&bytes, data, size);
    for (bool more = speech_open(&reader, &bytes, &codec); more && speech_next(&reader, &frame);)
        assert(frame.payload + frame.size <= bytes.bytes + size);
    buffer_free(&bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t bytes[RTP_PACKET_BYTES_MAX];
    struct rtp_packet packet;
    if (rtp_decode(data, size, &packet))
        assert(rtp_decode(bytes, rtp_encode(&packet, bytes), &packet));
    struct floor_message message;
    if (floor_message_decode(data, size, &message))
        assert(floor_message_decode(bytes, floor_message_encode(&message, bytes), &message));
    read_stored(data, size);

    struct jitter_buffer jitter = {120};
    struct hdlc_reader reader = {0};
    int64_t now_ms = 0;
    read_isi(&jitter, now_ms, data, size);
    for (size_t i = 0; i < size; i++) {
        if (hdlc_read(&reader, data[i]) == HDLC_FRAME)
            read_isi(&jitter, now_ms, reader.pdu, reader.size);
        now_ms += data[i] / 4;
        read_isi(&jitter, now_ms, (uint8_t[]){data[i] & 0xFC, ISI_NULL}, 2);
    }
    return 0;
}
