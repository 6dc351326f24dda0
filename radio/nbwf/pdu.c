#include "radio/nbwf/pdu.h"

#include "base/bits.h"
#include "base/memory.h"
#include "radio/crc.h"

enum {
    BASE_HEADER_BITS = 60,
    FIELDS_MAX = 18,
    SAP_VOICE = 1 /* COVTC; 0 is CODTC, and the other two are reserved */
};

/* An extension header's field. The PDU holds it in a byte, but for the two named kinds. */
struct field {
    enum {
        BYTE,
        SAP,
        SCHEDULE
    } kind;
    unsigned width;
    size_t offset;
};

/* clang-format off */
#define FIELD(member, width) {BYTE, width, offsetof(struct nbwf_pdu, member)}
#define ECID {SAP, 2, 0}, FIELD(connection.serial, 6), FIELD(connection.initiator, 8)
#define RANGE FIELD(range.start, 4), FIELD(range.length, 4)

/* Tables A.3 to A.9. The check follows the fields, and the payload follows that. */
static const struct field layouts[NBWF_PDU_TYPES][FIELDS_MAX] = {
    [NBWF_CONNECT_REQUEST] = {
        ECID, FIELD(priority, 2), RANGE, FIELD(destination, 8),
        FIELD(confirmers[0], 8), FIELD(confirmers[1], 8), FIELD(confirmers[2], 8),
        FIELD(confirmers[3], 8), FIELD(confirmers[4], 8), FIELD(relays, 3), {SCHEDULE, 9, 0},
        FIELD(confirmed, 8), FIELD(confirmed_range.start, 4), FIELD(confirmed_range.length, 4),
        FIELD(accepted, 1)},
    [NBWF_CONNECT_CONFIRM] = {FIELD(destination, 8), ECID, FIELD(accepted, 1), RANGE},
    [NBWF_DISCONNECT_REQUEST] = {ECID, FIELD(reason, 2), {SCHEDULE, 9, 0}},
    [NBWF_DISCONNECT_CONFIRM] = {FIELD(destination, 8), ECID, RANGE},
    [NBWF_CONNECTED_DATA] = {ECID, FIELD(feedback, 4), FIELD(long_check, 1)},
    [NBWF_RETURN_CHANNEL] = {ECID},
    [NBWF_CONNECTIONLESS] = {FIELD(destination, 8), FIELD(priority, 2), FIELD(long_check, 1)},
};
/* clang-format on */

static unsigned check_bits(bool long_check)
{
    return long_check ? 32 : 16;
}

size_t nbwf_pdu_room(enum nbwf_pdu_type type, bool long_check, unsigned slots)
{
    size_t bits = BASE_HEADER_BITS + check_bits(long_check);
    for (size_t i = 0; i < FIELDS_MAX; i++)
        bits += layouts[type][i].width;
    return (nbwf_slots_bits(slots) - bits) / 8;
}

unsigned nbwf_pdu_confirmers(const struct nbwf_pdu *request)
{
    unsigned count = 0;
    while (count < NBWF_CONFIRMERS_MAX && request->confirmers[count] != NBWF_NOBODY)
        count++;
    return count;
}

/* Over the covered bits with the check's own as zeroes, filled with zeroes to a whole byte. */
static uint32_t work_out_check(const struct nbwf_burst *burst, const struct nbwf_pdu *pdu,
                               size_t check_at)
{
    size_t header_bits = check_at + check_bits(pdu->long_check);
    bool header_only = pdu->type == NBWF_CONNECTED_DATA && !pdu->long_check;
    size_t bits = header_only ? header_bits : burst->bits;
    size_t size = DIVIDE_UP(bits, 8);
    uint8_t covered[NBWF_BURST_BYTES_MAX];
    memcpy(covered, burst->bytes, size);
    for (size_t bit = check_at; bit < header_bits; bit++)
        bits_assign(covered, bit, false);
    for (size_t bit = bits; bit < size * 8; bit++)
        bits_assign(covered, bit, false);
    return pdu->long_check ? crc_32(0, covered, size) : crc_16(covered, size);
}

void nbwf_pdu_encode(const struct nbwf_pdu *pdu, struct nbwf_burst *burst)
{
    *burst = (struct nbwf_burst){0};
    struct bit_writer writer = {burst->bytes, sizeof burst->bytes * 8, 0};
    bits_write(&writer, pdu->type, 4);
    bits_write(&writer, (uint32_t)(pdu->vector >> 32 & 0xFF), 8);
    bits_write(&writer, (uint32_t)pdu->vector, 32);
    bits_write(&writer, 0, 8); /* no padding */
    bits_write(&writer, pdu->source, 8);
    for (size_t i = 0; i < FIELDS_MAX; i++) {
        const struct field *field = &layouts[pdu->type][i];
        if (field->kind == SAP)
            bits_write(&writer, pdu->connection.voice ? SAP_VOICE : 0, field->width);
        else if (field->kind == SCHEDULE)
            bits_write(&writer, pdu->schedule, field->width);
        else if (field->width > 0)
            bits_write(&writer, ((const uint8_t *)pdu)[field->offset], field->width);
    }
    size_t check_at = writer.at;
    writer.at += check_bits(pdu->long_check);
    for (size_t i = 0; i < pdu->size; i++)
        bits_write(&writer, pdu->payload[i], 8);
    burst->bits = writer.at;
    writer.at = check_at;
    bits_write(&writer, work_out_check(burst, pdu, check_at), check_bits(pdu->long_check));
}

static bool range_is_valid(struct nbwf_range range)
{
    return range.length > 0 && range.start + range.length <= NBWF_SUPER_FRAME_PLACE;
}

static bool fields_are_valid(const struct nbwf_pdu *pdu)
{
    if (!nbwf_bit(pdu->source))
        return false;
    if (pdu->type != NBWF_CONNECTIONLESS && !nbwf_bit(pdu->connection.initiator))
        return false;
    switch (pdu->type) {
    case NBWF_CONNECT_REQUEST:
        return range_is_valid(pdu->range) && pdu->schedule != 0 &&
               pdu->relays <= nbwf_pdu_confirmers(pdu) &&
               (pdu->confirmed == NBWF_NOBODY ||
                (nbwf_bit(pdu->confirmed) && range_is_valid(pdu->confirmed_range)));
    case NBWF_CONNECT_CONFIRM:
    case NBWF_DISCONNECT_CONFIRM:
        return nbwf_bit(pdu->destination) && range_is_valid(pdu->range);
    case NBWF_DISCONNECT_REQUEST:
        return pdu->schedule != 0;
    case NBWF_CONNECTED_DATA:
        return pdu->connection.voice != pdu->long_check;
    default:
        return true;
    }
}

/* Returns the SAP. */
static unsigned read_fields(struct bit_reader *reader, struct nbwf_pdu *pdu)
{
    unsigned sap = 0;
    for (size_t i = 0; i < FIELDS_MAX; i++) {
        const struct field *field = &layouts[pdu->type][i];
        uint32_t value = bits_read(reader, field->width);
        if (field->kind == SAP)
            sap = value;
        else if (field->kind == SCHEDULE)
            pdu->schedule = (uint16_t)value;
        else if (field->width > 0)
            ((uint8_t *)pdu)[field->offset] = (uint8_t)value;
    }
    return sap;
}

enum nbwf_verdict nbwf_pdu_decode(const struct nbwf_burst *burst, struct nbwf_pdu *pdu)
{
    *pdu = (struct nbwf_pdu){0};
    if (burst->bits > sizeof burst->bytes * 8)
        return NBWF_INVALID;
    if (burst->bits < BASE_HEADER_BITS)
        return NBWF_TRUNCATED;
    struct bit_reader reader = {burst->bytes, burst->bits, 0, false};
    uint32_t type = bits_read(&reader, 4);
    if (type >= NBWF_PDU_TYPES)
        return NBWF_CORRUPT; /* there is no telling where its check is */
    pdu->type = (enum nbwf_pdu_type)type;
    pdu->vector = (uint64_t)bits_read(&reader, 8) << 32;
    pdu->vector |= bits_read(&reader, 32);
    size_t padding = bits_read(&reader, 8);
    pdu->source = (uint8_t)bits_read(&reader, 8);
    unsigned sap = read_fields(&reader, pdu);
    pdu->connection.voice = sap == SAP_VOICE;

    size_t check_at = reader.at;
    uint32_t check = bits_read(&reader, check_bits(pdu->long_check));
    if (reader.overrun || (burst->bits - reader.at) % 8 != 0)
        return NBWF_TRUNCATED;
    if (check != work_out_check(burst, pdu, check_at))
        return NBWF_CORRUPT;
    size_t rest = (burst->bits - reader.at) / 8;
    if (sap > SAP_VOICE || padding > rest || !fields_are_valid(pdu))
        return NBWF_INVALID;

    pdu->size = rest - padding;
    for (size_t i = 0; i < pdu->size; i++)
        pdu->payload[i] = (uint8_t)bits_read(&reader, 8);
    bool is_speech = pdu->type == NBWF_CONNECTED_DATA && pdu->connection.voice && pdu->size > 0;
    return is_speech && pdu->size != NBWF_VOICE_BYTES ? NBWF_TRUNCATED : NBWF_WHOLE;
}
