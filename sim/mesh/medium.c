#include "sim/mesh/medium.h"

#include <assert.h>

#include "base/bits.h"
#include "base/memory.h"

#define CHANNEL_HZ 25000.0

enum {
    ADDRESSES = NBWF_NODES_MAX + 1
};

/* The part of its burst that a station is sending (Figure 4.1). */
enum field {
    SILENT,
    SWITCH,
    PREAMBLE,
    START_OF_MESSAGE,
    PARAMETERS,
    PAYLOAD
};

struct station {
    bool on;
    struct medium_radio radio;
    double snr[ADDRESSES]; /* of its signal at each other station, as a ratio */

    enum field field;
    int64_t keyed_us;
    int64_t field_end_us;
    struct nbwf_burst sent;
    double worst_sinr[ADDRESSES]; /* during this field */

    uint8_t following; /* the sender whose preamble it caught */
    bool has_heard;
    struct nbwf_burst heard;
};

struct medium {
    int64_t now_us;
    struct random random;
    double packet_loss;
    struct medium_watcher watcher;
    uint8_t last; /* the highest address ever switched on */
    struct station stations[ADDRESSES];
};

/* At one instant, they happen in this order. */
enum event_kind {
    FIELD_ENDS,
    RADIO_HEARS,
    RADIO_WAKES
};

struct event {
    int64_t at_us;
    enum event_kind kind;
    uint8_t address;
};

struct medium *medium_new(uint64_t seed, int64_t now_us)
{
    struct medium *medium = memory_new(1, sizeof *medium);
    medium->now_us = now_us;
    medium->random.state = seed;
    return medium;
}

void medium_free(struct medium *medium)
{
    free(medium);
}

static struct station *station_at(struct medium *medium, uint8_t address)
{
    assert(nbwf_bit(address));
    return &medium->stations[address];
}

static bool radiates(const struct station *station)
{
    return station->field >= PREAMBLE;
}

static double ratio_of(double db)
{
    return propagation_to_mw(db);
}

static double sinr(const struct medium *medium, uint8_t from, uint8_t to)
{
    if (!medium->stations[to].on || medium->stations[to].field != SILENT)
        return 0;
    double unwanted = 1;
    for (uint8_t other = 1; other <= medium->last; other++)
        if (other != from && radiates(&medium->stations[other]))
            unwanted += medium->stations[other].snr[to];
    return medium->stations[from].snr[to] / unwanted;
}

/* Follows every change that can make reception worse. */
static void note_worst(struct medium *medium)
{
    for (uint8_t from = 1; from <= medium->last; from++) {
        struct station *sender = &medium->stations[from];
        for (uint8_t to = 1; radiates(sender) && to <= medium->last; to++)
            if (sender->worst_sinr[to] > 0)
                sender->worst_sinr[to] = MIN(sender->worst_sinr[to], sinr(medium, from, to));
    }
}

static void begin_field(struct medium *medium, uint8_t from, enum field field, int64_t lasts_us)
{
    struct station *sender = &medium->stations[from];
    sender->field = field;
    sender->field_end_us = medium->now_us + lasts_us;
    memset(sender->worst_sinr, 0, sizeof sender->worst_sinr);
    for (uint8_t to = 1; to <= medium->last; to++)
        sender->worst_sinr[to] = sinr(medium, from, to);
    if (field <= PREAMBLE)
        note_worst(medium);
}

static void sample(const struct medium *medium, enum medium_probe probe, uint8_t from, uint8_t to,
                   double value)
{
    if (medium->watcher.sample)
        medium->watcher.sample(medium->watcher.context, probe, from, to, value);
}

static unsigned senders_in_range(const struct medium *medium, uint8_t to)
{
    unsigned count = 0;
    for (uint8_t from = 1; from <= medium->last; from++)
        count += radiates(&medium->stations[from]) && medium->stations[from].snr[to] >= 1;
    return count;
}

/* Coherent MSK, with interference taken as noise. */
static double bit_error_rate(double ratio)
{
    return erfc(sqrt(ratio * CHANNEL_HZ / NBWF_BITS_PER_S)) / 2;
}

static void clear_tail(struct nbwf_burst *burst)
{
    for (size_t bit = burst->bits; bit % 8; bit++)
        bits_assign(burst->bytes, bit, false);
    size_t size = DIVIDE_UP(burst->bits, 8);
    memset(burst->bytes + size, 0, sizeof burst->bytes - size);
}

static void receive_payload(struct medium *medium, uint8_t from, uint8_t to)
{
    const struct station *sender = &medium->stations[from];
    struct station *receiver = &medium->stations[to];
    receiver->following = NBWF_NOBODY;
    if (sender->worst_sinr[to] <= 0)
        return;
    sample(medium, MEDIUM_PAYLOAD_SNR_DB, from, to, 10 * log10(sender->worst_sinr[to]));
    if (random_chance(&medium->random, medium->packet_loss))
        return;
    receiver->has_heard = true;
    receiver->heard = sender->sent;
    random_flip_bits(&medium->random, receiver->heard.bytes, DIVIDE_UP(sender->sent.bits, 8),
                     bit_error_rate(sender->worst_sinr[to]));
    clear_tail(&receiver->heard);
}

static void receive_field(struct medium *medium, uint8_t from, uint8_t to)
{
    const struct station *sender = &medium->stations[from];
    struct station *receiver = &medium->stations[to];
    if (receiver->following != (sender->field == PREAMBLE ? NBWF_NOBODY : from))
        return;
    if (sender->field == PAYLOAD) {
        receive_payload(medium, from, to);
        return;
    }
    bool is_caught = sender->worst_sinr[to] >= ratio_of(MEDIUM_SYNC_DB);
    receiver->following = is_caught ? from : NBWF_NOBODY;
    if (is_caught && sender->field == PREAMBLE)
        sample(medium, MEDIUM_PREAMBLE_SNR_DB, from, to, 10 * log10(sender->worst_sinr[to]));
    if (is_caught && sender->field == START_OF_MESSAGE)
        sample(medium, MEDIUM_SENDERS_IN_RANGE, from, to, senders_in_range(medium, to));
}

static void end_field(struct medium *medium, uint8_t from)
{
    struct station *sender = &medium->stations[from];
    for (uint8_t to = 1; radiates(sender) && to <= medium->last; to++)
        receive_field(medium, from, to);
    if (sender->field == PAYLOAD) {
        sender->field = SILENT;
        return;
    }
    const int64_t lengths_us[] = {
        [PREAMBLE] = NBWF_PREAMBLE_US,
        [START_OF_MESSAGE] = NBWF_START_OF_MESSAGE_US,
        [PARAMETERS] = NBWF_PARAMETERS_US,
        [PAYLOAD] = nbwf_burst_us(sender->sent.bits) - NBWF_OVERHEAD_US,
    };
    begin_field(medium, from, sender->field + 1, lengths_us[sender->field + 1]);
}

static bool senses_carrier(const struct medium *medium, uint8_t to)
{
    double sensed = 0;
    for (uint8_t from = 1; from <= medium->last; from++) {
        const struct station *sender = &medium->stations[from];
        bool is_early = sender->field == PREAMBLE &&
                        medium->now_us >= sender->field_end_us - NBWF_PREAMBLE_US / 2 &&
                        sender->snr[to] >= ratio_of(MEDIUM_EARLY_SENSE_DB);
        if (is_early || sender->field > PREAMBLE)
            sensed += sender->snr[to];
    }
    return medium->stations[to].field != SILENT || sensed >= ratio_of(MEDIUM_SYNC_DB);
}

bool medium_key(struct medium *medium, uint8_t address, const struct nbwf_burst *burst)
{
    struct station *station = station_at(medium, address);
    assert(burst->bits <= 8 * sizeof burst->bytes);
    if (!station->on || station->field != SILENT)
        return false;
    station->sent = *burst;
    station->keyed_us = medium->now_us;
    station->following = NBWF_NOBODY;
    begin_field(medium, address, SWITCH, NBWF_SWITCH_US);
    return true;
}

void medium_switch_on(struct medium *medium, uint8_t address, struct medium_radio radio)
{
    medium_switch_off(medium, address);
    medium->stations[address].on = true;
    medium->stations[address].radio = radio;
    medium->last = MAX(medium->last, address);
}

void medium_switch_off(struct medium *medium, uint8_t address)
{
    struct station *station = station_at(medium, address);
    if (station->field == PAYLOAD) {
        int64_t payload_us = medium->now_us - station->keyed_us - NBWF_OVERHEAD_US;
        station->sent.bits = (size_t)(payload_us * NBWF_BITS_PER_S / 1000000);
        end_field(medium, address);
    }
    for (uint8_t to = 1; to <= medium->last; to++)
        if (medium->stations[to].following == address)
            medium->stations[to].following = NBWF_NOBODY;
    station->on = false;
    station->field = SILENT;
    station->following = NBWF_NOBODY;
    station->has_heard = false;
    note_worst(medium);
}

void medium_set_path(struct medium *medium, uint8_t one, uint8_t other, double loss_db)
{
    assert(one != other);
    double snr = ratio_of(MEDIUM_POWER_DBM - loss_db - NBWF_NOISE_DBM);
    station_at(medium, one)->snr[other] = snr;
    station_at(medium, other)->snr[one] = snr;
    note_worst(medium);
}

void medium_set_packet_loss(struct medium *medium, double share)
{
    medium->packet_loss = share;
}

void medium_watch(struct medium *medium, struct medium_watcher watcher)
{
    medium->watcher = watcher;
}

double medium_path_db(struct medium_antenna one, struct medium_antenna other)
{
    double distance_m = position_distance_m(one.position, other.position);
    if (distance_m > propagation_horizon_m(one.height_m, other.height_m))
        return OUT_OF_RANGE_DB;
    return propagation_urban_macro_db(distance_m, fmax(one.height_m, other.height_m),
                                      PORTABLE_HEIGHT_M, CHANNEL_MHZ);
}

int64_t medium_now_us(const struct medium *medium)
{
    return medium->now_us;
}

static void keep_earlier(struct event *next, struct event event)
{
    if (event.at_us < next->at_us || (event.at_us == next->at_us && event.kind < next->kind))
        *next = event;
}

static struct event next_event(const struct medium *medium)
{
    struct event next = {.at_us = INT64_MAX};
    for (uint8_t address = 1; address <= medium->last; address++) {
        const struct station *station = &medium->stations[address];
        if (!station->on)
            continue;
        if (station->field != SILENT)
            keep_earlier(&next, (struct event){station->field_end_us, FIELD_ENDS, address});
        if (station->has_heard)
            keep_earlier(&next, (struct event){medium->now_us, RADIO_HEARS, address});
        int64_t due_us = station->radio.due_us(station->radio.self);
        keep_earlier(&next, (struct event){MAX(due_us, medium->now_us), RADIO_WAKES, address});
    }
    return next;
}

static void call_radio(struct medium *medium, struct event event)
{
    struct station *station = &medium->stations[event.address];
    if (event.kind == RADIO_HEARS) {
        station->has_heard = false;
        station->radio.hear(station->radio.self, medium->now_us, &station->heard);
        return;
    }
    struct nbwf_burst burst = {0};
    if (station->radio.wake(station->radio.self, medium->now_us,
                            senses_carrier(medium, event.address), &burst))
        medium_key(medium, event.address, &burst);
}

uint8_t medium_step(struct medium *medium, int64_t until_us)
{
    for (;;) {
        struct event event = next_event(medium);
        if (event.address == NBWF_NOBODY || event.at_us > until_us) {
            medium->now_us = MAX(medium->now_us, until_us);
            return NBWF_NOBODY;
        }
        medium->now_us = event.at_us;
        if (event.kind != FIELD_ENDS) {
            call_radio(medium, event);
            return event.address;
        }
        end_field(medium, event.address);
    }
}
