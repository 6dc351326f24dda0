#include "radio/crc.h"

#include "radio/table.h"

/* Each row starts with its polynomial. Narrow checks sit at the top of the 32-bit register. */
static const uint32_t table_16[256] = {TABLE_256(0x10210000U, 0x20420000U, 0x40840000U, 0x81080000U,
                                                 0x12310000U, 0x24620000U, 0x48C40000U,
                                                 0x91880000U)};
static const uint32_t table_24[256] = {TABLE_256(0x864CFB00U, 0x8AD50D00U, 0x93E6E100U, 0xA1813900U,
                                                 0xC54E8900U, 0x0CD1E900U, 0x19A3D200U,
                                                 0x3347A400U)};
static const uint32_t table_32[256] = {TABLE_256(0x04C11DB7U, 0x09823B6EU, 0x130476DCU, 0x2608EDB8U,
                                                 0x4C11DB70U, 0x9823B6E0U, 0x34867077U,
                                                 0x690CE0EEU)};

static uint32_t divide(const uint32_t *table, uint32_t remainder, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        remainder = remainder << 8 ^ table[remainder >> 24 ^ bytes[i]];
    return remainder;
}

uint32_t crc_16(const uint8_t *bytes, size_t size)
{
    return divide(table_16, 0xFFFF0000U, bytes, size) >> 16;
}

uint32_t crc_24(const uint8_t *bytes, size_t size)
{
    return divide(table_24, 0xB704CE00U, bytes, size) >> 8;
}

uint32_t crc_32(uint32_t earlier, const uint8_t *bytes, size_t size)
{
    return ~divide(table_32, ~earlier, bytes, size);
}

uint32_t crc_16_x25(const uint8_t *bytes, size_t size)
{
    uint32_t remainder = 0xFFFF;
    for (size_t i = 0; i < size; i++) {
        remainder ^= bytes[i];
        for (unsigned bit = 0; bit < 8; bit++)
            remainder = remainder >> 1 ^ (remainder & 1 ? 0x8408 : 0);
    }
    return remainder ^ 0xFFFF;
}
