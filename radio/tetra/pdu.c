#include "radio/tetra/pdu.h"

#include "base/bits.h"
#include "base/memory.h"

enum {
    SPEECH_BYTES = (137 + 7) / 8,
    U_PLANE_BYTES = (124 + 4) / 8,
    RESERVED = -1,
    ACELP = 0,
    PROPRIETARY_CODEC = 3
};

/* Tables 5.8 to 5.14. */
static const int blocks_sizes[] = {
    [ISI_TRAFFIC_BOTH] = 2 * SPEECH_BYTES,
    [ISI_U_PLANE_AND_TRAFFIC] = U_PLANE_BYTES + SPEECH_BYTES,
    [ISI_U_PLANE_BOTH] = 2 * U_PLANE_BYTES,
    [3] = RESERVED,
    [ISI_TRAFFIC_SECOND] = SPEECH_BYTES,
    [ISI_NULL] = 0,
    [ISI_U_PLANE_FIRST] = U_PLANE_BYTES,
    [ISI_U_PLANE_SECOND] = U_PLANE_BYTES,
};

enum isi_verdict isi_pdu_decode(const uint8_t *bytes, size_t size, struct isi_pdu *pdu)
{
    struct bit_reader reader = {bytes, size * 8, 0, false};
    *pdu = (struct isi_pdu){.regular = bits_read(&reader, 1)};
    pdu->number = (uint8_t)bits_read(&reader, 5);
    bool has_additional = bits_read(&reader, 1); /* all of whose values are reserved */
    pdu->has_reference = bits_read(&reader, 1);
    pdu->reference = bits_read(&reader, pdu->has_reference ? 24 : 0);
    pdu->traffic_type = (uint8_t)bits_read(&reader, 4);
    unsigned contents = bits_read(&reader, 4);
    if (reader.overrun)
        return ISI_WRONG_SIZE;
    if (has_additional || pdu->number < 1 || pdu->number > ISI_FRAMES ||
        (pdu->traffic_type != ACELP && pdu->traffic_type != PROPRIETARY_CODEC) ||
        contents >= COUNT_OF(blocks_sizes) || blocks_sizes[contents] == RESERVED)
        return ISI_RESERVED;
    pdu->contents = (enum isi_contents)contents;
    size_t rest = size - reader.at / 8;
    if (rest != (size_t)blocks_sizes[contents])
        return ISI_WRONG_SIZE;
    memcpy(pdu->blocks, bytes + reader.at / 8, rest);
    return ISI_VALID;
}

size_t isi_pdu_encode(const struct isi_pdu *pdu, uint8_t bytes[ISI_PDU_BYTES_MAX])
{
    memset(bytes, 0, ISI_PDU_BYTES_MAX);
    struct bit_writer writer = {bytes, ISI_PDU_BYTES_MAX * 8, 0};
    bits_write(&writer, pdu->regular, 1);
    bits_write(&writer, pdu->number, 5);
    bits_write(&writer, pdu->has_reference, 2);
    if (pdu->has_reference)
        bits_write(&writer, pdu->reference, 24);
    bits_write(&writer, pdu->traffic_type, 4);
    bits_write(&writer, pdu->contents, 4);
    size_t size = (size_t)blocks_sizes[pdu->contents];
    memcpy(bytes + writer.at / 8, pdu->blocks, size);
    return writer.at / 8 + size;
}
