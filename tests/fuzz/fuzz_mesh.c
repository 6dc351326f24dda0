/* Bursts heard by a busy mesh relay. Each is a pause in milliseconds, a size, and bytes. Those are
 * heard as they are, and again as the fields of a PDU with a right check. */
#include <assert.h>

#include "base/bits.h"
#include "fuzz/fuzz.h"
#include "radio/nbwf/node.h"
#include "radio/nbwf/pdu.h"

static uint8_t field(struct bit_reader *reader, unsigned width)
{
    return (uint8_t)bits_read(reader, width);
}

static void make_burst(const uint8_t *bytes, size_t size, struct nbwf_burst *burst)
{
    struct bit_reader reader = {bytes, size * 8, 0, false};
    struct nbwf_pdu pdu = {.type = (enum nbwf_pdu_type)(field(&reader, 3) % NBWF_PDU_TYPES)};
    pdu.connection.voice = field(&reader, 1);
    pdu.source = field(&reader, 3);
    pdu.long_check =
        field(&reader, 1) && (pdu.type == NBWF_CONNECTED_DATA || pdu.type == NBWF_CONNECTIONLESS);
    pdu.destination = field(&reader, 8);
    pdu.connection.initiator = field(&reader, 3);
    pdu.connection.serial = field(&reader, 2);
    pdu.relays = field(&reader, 2);
    pdu.accepted = field(&reader, 1);
    pdu.range.start = field(&reader, 4);
    pdu.range.length = field(&reader, 4);
    pdu.confirmed_range = pdu.range;
    pdu.schedule = (uint16_t)bits_read(&reader, 9);
    pdu.feedback = field(&reader, 4);
    pdu.confirmed = field(&reader, 3);
    for (unsigned i = 0; i < NBWF_CONFIRMERS_MAX; i++)
        pdu.confirmers[i] = field(&reader, 8);
    while (reader.at + 8 <= reader.size_bits && pdu.size < 200)
        pdu.payload[pdu.size++] = field(&reader, 8);
    nbwf_pdu_encode(&pdu, burst);
}

static void run_until(struct nbwf_node *node, int64_t until_us)
{
    struct nbwf_event event;
    for (int64_t due_us; (due_us = nbwf_node_due_us(node)) < until_us;) {
        struct nbwf_burst burst;
        struct nbwf_pdu sent;
        if (nbwf_node_wake(node, due_us, due_us % 3 == 1, &burst))
            assert(nbwf_pdu_decode(&burst, &sent) == NBWF_WHOLE);
        while (nbwf_node_next_event(node, &event))
            assert(event.size <= sizeof event.bytes);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t page[300];
    struct nbwf_settings settings = {{6, 2, {1, 2}, {UINT32_MAX}}, 1, true, 1};
    struct nbwf_node *node = nbwf_node_new(&settings, 0);
    nbwf_node_send(node, 0,
                   &(struct nbwf_datagram){1, 2, PRIORITY_EMERGENCY, 9, page, sizeof page});
    int64_t now_us = 0;
    for (size_t at = 0; at + 2 <= size;) {
        now_us += 1000 * data[at];
        size_t length = MIN(data[at + 1], size - at - 2);
        struct nbwf_burst burst = {.bits = length * 8 - (length > 0 ? data[at] % 8U : 0)};
        memcpy(burst.bytes, data + at + 2, length);
        run_until(node, now_us);
        nbwf_node_hear(node, now_us, &burst);
        make_burst(data + at + 2, length, &burst);
        nbwf_node_hear(node, now_us, &burst);
        at += 2 + length;
    }
    run_until(node, now_us + 10 * NBWF_FRAME_US);
    nbwf_node_free(node);
    return 0;
}
