#include "radio/nbwf/phy.h"

/* In vulnerable periods: a fixed wait, and the bound of a uniform one. */
static const struct {
    int64_t fixed;
    int64_t spread;
} access_delays[PRIORITIES] = {
    [PRIORITY_EMERGENCY] = {3, 20},
    [PRIORITY_URGENT] = {4, 30},
    [PRIORITY_NORMAL] = {5, 50},
    [PRIORITY_LOW] = {6, 100},
};

int64_t nbwf_burst_us(size_t bits)
{
    return NBWF_OVERHEAD_US + ((int64_t)bits * 1000000 + NBWF_BITS_PER_S - 1) / NBWF_BITS_PER_S;
}

int64_t nbwf_access_delay_us(enum priority priority, struct random *random)
{
    uint32_t spread_us = (uint32_t)(access_delays[priority].spread * NBWF_SENSE_US);
    return access_delays[priority].fixed * NBWF_SENSE_US + random_below(random, spread_us);
}

int64_t nbwf_access_delay_mean_us(enum priority priority)
{
    return (2 * access_delays[priority].fixed + access_delays[priority].spread) * NBWF_SENSE_US / 2;
}
