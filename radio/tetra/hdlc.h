/* ISI PDUs on one 64 kbit/s time slot of an E1 line: Frame Relay frames in HDLC (ETSI TS 100
 * 392-3-8, annexes A and B). In the stream's bytes, the high bit is first on the line. Plain
 * values. */
#pragma once

#include "radio/tetra/pdu.h"

enum {
    HDLC_CHANNELS = 30,
    HDLC_BYTES_PER_S = 8000,
    HDLC_IDLE = 0xFF,
    HDLC_FRAME_BYTES_MAX = 2 + ISI_PDU_BYTES_MAX + 2,
    HDLC_LINE_BYTES_MAX = HDLC_FRAME_BYTES_MAX * 6 / 5 + 4
};

/* Of an ISI channel, 1 to 30. */
unsigned hdlc_time_slot(unsigned channel);
unsigned hdlc_dlci(unsigned channel);

/* Flag to flag, then ones up to a whole byte. Returns the size. */
size_t hdlc_encode(unsigned dlci, const uint8_t *pdu, size_t size,
                   uint8_t line[HDLC_LINE_BYTES_MAX]);

enum hdlc_result {
    HDLC_NOTHING,
    HDLC_FRAME,
    HDLC_BROKEN, /* aborted, too short, too long or not whole bytes */
    HDLC_BAD_CHECK,
    HDLC_BAD_ADDRESS
};

/* All zeroes is looking for a flag. */
struct hdlc_reader {
    bool in_frame;
    unsigned ones;
    size_t bits;
    uint8_t bytes[HDLC_FRAME_BYTES_MAX + 1];

    /* After HDLC_FRAME, until the next call. */
    unsigned dlci;
    uint8_t pdu[ISI_PDU_BYTES_MAX];
    size_t size;
};

enum hdlc_result hdlc_read(struct hdlc_reader *reader, uint8_t byte);
