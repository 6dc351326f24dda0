#include "radio/ptt/speech.h"

#include <ctype.h>

#include "base/memory.h"
#include "base/text.h"

enum {
    FRAME_HEADER_BYTES = 4
};

static const char magic[] = "VOX1";

bool codec_parse(const char *text, struct codec *codec)
{
    size_t length = strlen(text);
    *codec = (struct codec){0};
    if (length >= sizeof codec->name)
        return false;
    for (size_t i = 0; i < length; i++) {
        if (!isalnum((unsigned char)text[i]) && !strchr("-_.+/", text[i]))
            return false;
        codec->name[i] = (char)toupper((unsigned char)text[i]);
    }
    char *rate = strchr(codec->name, '/');
    if (!rate || rate == codec->name)
        return false;
    char *channels = strchr(++rate, '/');
    if (channels)
        *channels = '\0';
    int64_t clock_hz;
    if (!text_parse_integer(rate, 1000, 192000, &clock_hz))
        return false;
    if (channels && strcmp(channels + 1, "1") != 0)
        *channels = '/';
    codec->clock_hz = (uint32_t)clock_hz;
    return true;
}

void speech_add(struct speech *speech, const struct codec *codec, const struct rtp_packet *packet)
{
    uint32_t step = 0;
    if (speech->bytes.size == 0) {
        buffer_format(&speech->bytes, "%s%c%s", magic, (int)strlen(codec->name), codec->name);
    } else {
        /* RFC 3550, A.1: a little behind is misordered, and far away is a new start. */
        if ((uint16_t)(speech->sequence - packet->sequence) < 100 ||
            speech->bytes.size + FRAME_HEADER_BYTES + packet->size > SPEECH_BYTES_MAX)
            return;
        step = packet->timestamp - speech->timestamp;
        step = step > UINT16_MAX ? speech->last_step : step;
    }
    uint8_t header[FRAME_HEADER_BYTES] = {(uint8_t)(step >> 8), (uint8_t)step,
                                          (uint8_t)(packet->size >> 8), (uint8_t)packet->size};
    buffer_append(&speech->bytes, header, sizeof header);
    buffer_append(&speech->bytes, packet->payload, packet->size);
    speech->sequence = packet->sequence;
    speech->timestamp = packet->timestamp;
    speech->ticks += step;
    speech->last_step = step;
}

unsigned speech_seconds(const struct speech *speech, const struct codec *codec)
{
    return (unsigned)MAX(DIVIDE_UP(speech->ticks + speech->last_step, codec->clock_hz), 1U);
}

bool speech_open(struct speech_reader *reader, const struct buffer *bytes, struct codec *codec)
{
    size_t start = sizeof magic; /* with the name's length in place of the NUL */
    if (bytes->size < start || memcmp(bytes->bytes, magic, start - 1) != 0)
        return false;
    size_t length = bytes->bytes[start - 1];
    char name[CODEC_NAME_BYTES] = "";
    if (length >= sizeof name || start + length > bytes->size)
        return false;
    memcpy(name, bytes->bytes + start, length);
    *reader = (struct speech_reader){bytes->bytes, bytes->size, start + length};
    return codec_parse(name, codec);
}

bool speech_next(struct speech_reader *reader, struct speech_frame *frame)
{
    if (reader->size - reader->at < FRAME_HEADER_BYTES)
        return false;
    const uint8_t *header = reader->bytes + reader->at;
    *frame =
        (struct speech_frame){(uint32_t)(header[0] << 8 | header[1]), header + FRAME_HEADER_BYTES,
                              (size_t)(header[2] << 8 | header[3])};
    if (frame->size > RTP_PAYLOAD_BYTES_MAX ||
        frame->size > reader->size - reader->at - FRAME_HEADER_BYTES)
        return false;
    reader->at += FRAME_HEADER_BYTES + frame->size;
    return true;
}
