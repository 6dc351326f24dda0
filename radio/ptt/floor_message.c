#include "radio/ptt/floor_message.h"

#include "base/bits.h"
#include "base/memory.h"

enum {
    VERSION = 2,
    RTCP_APP = 204,
    NAME = 0x4D435054, /* MCPT */
    HEADER_BYTES = 12,
    FIRST_LONG_FIELD = 192 /* from here on, a field's length takes two bytes */
};

/* A value stands at the start of its field, and spare bits fill the rest. The party is text. */
static const struct {
    unsigned bits;
    unsigned length;
} layouts[FLOOR_FIELDS] = {
    [FLOOR_PRIORITY] = {8, 2},    [FLOOR_DURATION_S] = {16, 2}, [FLOOR_CAUSE] = {16, 2},
    [FLOOR_QUEUE_INFO] = {16, 2}, [FLOOR_PERMISSION] = {16, 2}, [FLOOR_SEQUENCE] = {16, 2},
    [FLOOR_SOURCE] = {16, 2},     [FLOOR_ACKED_TYPE] = {8, 2},  [FLOOR_INDICATOR] = {16, 2},
    [FLOOR_TALKER] = {32, 6},
};

size_t floor_message_encode(const struct floor_message *message,
                            uint8_t bytes[FLOOR_MESSAGE_BYTES_MAX])
{
    memset(bytes, 0, FLOOR_MESSAGE_BYTES_MAX);
    struct bit_writer writer = {bytes, FLOOR_MESSAGE_BYTES_MAX * 8, HEADER_BYTES * 8};
    for (unsigned field = 0; field < FLOOR_FIELDS; field++) {
        if (!(message->present >> field & 1))
            continue;
        size_t length = field == FLOOR_PARTY ? strlen(message->party) : layouts[field].length;
        size_t end = writer.at + DIVIDE_UP(2 + length, 4) * 32;
        bits_write(&writer, field, 8);
        bits_write(&writer, (uint32_t)length, 8);
        if (field == FLOOR_PARTY)
            memcpy(bytes + writer.at / 8, message->party, length);
        else
            bits_write(&writer, message->values[field], layouts[field].bits);
        writer.at = end;
    }
    size_t size = writer.at / 8;
    writer.at = 0;
    bits_write(&writer, VERSION << 1, 3);
    bits_write(&writer, message->wants_ack, 1);
    bits_write(&writer, message->type, 4);
    bits_write(&writer, RTCP_APP, 8);
    bits_write(&writer, (uint32_t)size / 4 - 1, 16);
    bits_write(&writer, message->source, 32);
    bits_write(&writer, NAME, 32);
    return size;
}

static bool read_field(struct bit_reader *reader, struct floor_message *message)
{
    unsigned field = bits_read(reader, 8);
    size_t length = bits_read(reader, field < FIRST_LONG_FIELD ? 8 : 16);
    size_t end = DIVIDE_UP(reader->at + length * 8, 32) * 32;
    if (end > reader->size_bits)
        return false;
    if (field == FLOOR_PARTY) {
        memcpy(message->party, reader->bytes + reader->at / 8, length);
        message->party[length] = '\0';
        floor_message_set(message, FLOOR_PARTY, 0);
    } else if (field < FLOOR_FIELDS && layouts[field].length > 0) {
        if (length < layouts[field].length)
            return false;
        floor_message_set(message, field, bits_read(reader, layouts[field].bits));
    }
    reader->at = end;
    return true;
}

bool floor_message_decode(const uint8_t *bytes, size_t size, struct floor_message *message)
{
    *message = (struct floor_message){0};
    struct bit_reader reader = {bytes, size * 8, 0, false};
    if (size < HEADER_BYTES || bits_read(&reader, 3) != VERSION << 1)
        return false;
    message->wants_ack = bits_read(&reader, 1);
    unsigned type = bits_read(&reader, 4);
    bool is_app = bits_read(&reader, 8) == RTCP_APP;
    size_t packet_size = 4 * (bits_read(&reader, 16) + (size_t)1);
    message->source = bits_read(&reader, 32);
    if (!is_app || bits_read(&reader, 32) != NAME || packet_size > size ||
        packet_size < HEADER_BYTES || type > FLOOR_ACK || type == FLOOR_REVOKE + 1)
        return false;
    message->type = (enum floor_type)type;
    reader.size_bits = packet_size * 8;
    while (reader.at < reader.size_bits) {
        if (!read_field(&reader, message))
            return false;
    }
    return true;
}
