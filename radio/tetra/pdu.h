/* The TETRA ISI traffic PDU (ETSI TS 100 392-3-8, clause 5). Its blocks are never looked into.
 * Plain values. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    ISI_FRAMES = 17,
    ISI_BLOCKS_BYTES_MAX = 36,
    ISI_PDU_BYTES_MAX = 5 + ISI_BLOCKS_BYTES_MAX,
    ISI_REFERENCE_MAX = 0xFFFFFF
};

/* Table 5.7. */
enum isi_contents {
    ISI_TRAFFIC_BOTH = 0,
    ISI_U_PLANE_AND_TRAFFIC = 1,
    ISI_U_PLANE_BOTH = 2,
    ISI_TRAFFIC_SECOND = 4,
    ISI_NULL = 5,
    ISI_U_PLANE_FIRST = 6,
    ISI_U_PLANE_SECOND = 7
};

struct isi_pdu {
    bool regular;   /* every 60 ms; otherwise every 170/3 ms, with a gap for the 18th frame */
    uint8_t number; /* 1 to 17 */
    bool has_reference;
    uint32_t reference;
    uint8_t traffic_type; /* 0 for ACELP, 3 for a proprietary codec */
    enum isi_contents contents;
    uint8_t blocks[ISI_BLOCKS_BYTES_MAX]; /* with their padding */
};

enum isi_verdict {
    ISI_VALID,
    ISI_WRONG_SIZE,
    ISI_RESERVED
};

enum isi_verdict isi_pdu_decode(const uint8_t *bytes, size_t size, struct isi_pdu *pdu);

/* Returns its size. */
size_t isi_pdu_encode(const struct isi_pdu *pdu, uint8_t bytes[ISI_PDU_BYTES_MAX]);
