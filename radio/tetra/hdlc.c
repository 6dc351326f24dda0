#include "radio/tetra/hdlc.h"

#include <assert.h>

#include "base/bits.h"
#include "base/memory.h"
#include "radio/crc.h"

enum {
    FLAG = 0x7E,
    FLAG_BITS_TAKEN = 6, /* its zero and five ones pass for data before it is known */
    ONES_MAX = 5,
    SIGNALLING_SLOT = 16,
    DLCI_OF_SLOT_0 = 20,
    COMMAND = 0x02,  /* C/R */
    LAST_BYTE = 0x01 /* EA */
};

unsigned hdlc_time_slot(unsigned channel)
{
    return channel + (channel >= SIGNALLING_SLOT);
}

unsigned hdlc_dlci(unsigned channel)
{
    return DLCI_OF_SLOT_0 + hdlc_time_slot(channel);
}

size_t hdlc_encode(unsigned dlci, const uint8_t *pdu, size_t size,
                   uint8_t line[HDLC_LINE_BYTES_MAX])
{
    assert(size <= ISI_PDU_BYTES_MAX);
    uint8_t frame[HDLC_FRAME_BYTES_MAX] = {(uint8_t)(dlci >> 4 << 2 | COMMAND),
                                           (uint8_t)(dlci << 4 | LAST_BYTE)};
    memcpy(frame + 2, pdu, size);
    size += 2;
    uint32_t check = crc_16_x25(frame, size);
    frame[size++] = (uint8_t)check; /* which holds the highest powers, as bits go low first */
    frame[size++] = (uint8_t)(check >> 8);

    memset(line, HDLC_IDLE, HDLC_LINE_BYTES_MAX);
    struct bit_writer writer = {line, HDLC_LINE_BYTES_MAX * 8, 0};
    bits_write(&writer, FLAG, 8);
    unsigned ones = 0;
    for (size_t i = 0; i < size * 8; i++) {
        unsigned bit = frame[i / 8] >> i % 8 & 1;
        bits_write(&writer, bit, 1);
        ones = bit ? ones + 1 : 0;
        if (ones == ONES_MAX) {
            bits_write(&writer, 0, 1);
            ones = 0;
        }
    }
    bits_write(&writer, FLAG, 8);
    return DIVIDE_UP(writer.at, 8);
}

/* Less than a byte between two flags is fill, not a frame. */
static enum hdlc_result close_frame(struct hdlc_reader *reader)
{
    if (!reader->in_frame || reader->bits < FLAG_BITS_TAKEN + 8)
        return HDLC_NOTHING;
    size_t bits = reader->bits - FLAG_BITS_TAKEN;
    size_t size = bits / 8;
    const uint8_t *frame = reader->bytes;
    if (bits % 8 != 0 || size < 5)
        return HDLC_BROKEN;
    if (crc_16_x25(frame, size - 2) != (uint32_t)(frame[size - 1] << 8 | frame[size - 2]))
        return HDLC_BAD_CHECK;
    if (frame[0] & LAST_BYTE || !(frame[1] & LAST_BYTE))
        return HDLC_BAD_ADDRESS;
    reader->dlci = (unsigned)(frame[0] >> 2 << 4 | frame[1] >> 4);
    reader->size = size - 4;
    memcpy(reader->pdu, frame + 2, reader->size);
    return HDLC_FRAME;
}

static enum hdlc_result read_bit(struct hdlc_reader *reader, bool bit)
{
    unsigned ones = reader->ones;
    reader->ones = bit ? MIN(ones + 1, ONES_MAX + 2U) : 0;
    if (!bit && ones == ONES_MAX + 1) {
        enum hdlc_result result = close_frame(reader);
        reader->in_frame = true;
        reader->bits = 0;
        return result;
    }
    if (!reader->in_frame || ones == ONES_MAX)
        return HDLC_NOTHING;
    if (ones > ONES_MAX || reader->bits == sizeof reader->bytes * 8) {
        reader->in_frame = false;
        return reader->bits > ONES_MAX + 8 ? HDLC_BROKEN : HDLC_NOTHING;
    }
    uint8_t *byte = &reader->bytes[reader->bits / 8];
    *byte = (uint8_t)((reader->bits % 8 ? *byte : 0) | bit << reader->bits % 8);
    reader->bits++;
    return HDLC_NOTHING;
}

/* No two frames can end within one byte. */
enum hdlc_result hdlc_read(struct hdlc_reader *reader, uint8_t byte)
{
    enum hdlc_result result = HDLC_NOTHING;
    for (unsigned i = 0; i < 8; i++) {
        enum hdlc_result now = read_bit(reader, bits_test(&byte, i));
        result = now == HDLC_NOTHING ? result : now;
    }
    return result;
}
