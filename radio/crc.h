/* Cyclic redundancy checks, most significant bit first, under their catalogue names. They only
 * read the caller's bytes. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint32_t crc_16(const uint8_t *bytes, size_t size); /* CRC-16/IBM-3740 */
uint32_t crc_24(const uint8_t *bytes, size_t size); /* CRC-24/OPENPGP */

/* CRC-32/BZIP2. `earlier` is the CRC of what came before these bytes, or 0. */
uint32_t crc_32(uint32_t earlier, const uint8_t *bytes, size_t size);

/* CRC-16/IBM-SDLC, HDLC's frame check, which alone takes the least significant bit first. */
uint32_t crc_16_x25(const uint8_t *bytes, size_t size);
