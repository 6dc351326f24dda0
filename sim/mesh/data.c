#include "sim/mesh/data.h"

#include "sim/mesh/ledger.h"

enum {
    MARK = 0xFF /* which starts no note of the paging layer; the entry's number follows */
};

struct data {
    const struct mesh_stage *stage;
    double per_hour;
    size_t size;
    struct random random;
    int64_t due_us;
    struct mesh_ledger ledger;
};

static int64_t due_us(const void *self)
{
    return ((const struct data *)self)->due_us;
}

static void wake(void *self, int64_t now_us)
{
    struct data *data = self;
    uint8_t from = mesh_stage_draw_node(data->stage, &data->random, NBWF_NOBODY);
    uint8_t to = mesh_stage_draw_node(data->stage, &data->random, from);
    uint32_t number = mesh_ledger_offer(&data->ledger, now_us, from, to);
    uint8_t bytes[NBWF_DATAGRAM_BYTES_MAX] = {MARK};
    memcpy(bytes + 1, &number, sizeof number);
    nbwf_node_send(data->stage->nodes[from], now_us,
                   &(struct nbwf_datagram){number, to, PRIORITY_NORMAL, MESH_DATA_LIFETIME_S, bytes,
                                           data->size});
    data->due_us = mesh_stage_arrival_us(data->stage, &data->random, now_us, data->per_hour);
}

static void take(void *self, int64_t now_us, uint8_t address, const struct nbwf_event *event)
{
    struct data *data = self;
    if (event->kind != NBWF_DATAGRAM || event->size != data->size || event->bytes[0] != MARK)
        return;
    uint32_t number;
    memcpy(&number, event->bytes + 1, sizeof number);
    mesh_ledger_arrive(&data->ledger, now_us, number, address);
}

static void finish(void *self)
{
    struct data *data = self;
    mesh_ledger_close(&data->ledger);
    free(data);
}

struct mesh_traffic mesh_data(const struct mesh_stage *stage, double per_hour, size_t size,
                              uint64_t seed)
{
    struct data *data = memory_new(1, sizeof *data);
    *data = (struct data){stage,
                          per_hour,
                          size,
                          {seed},
                          .ledger = {stage->probes, PROBE_DATA_DELIVERY, PROBE_DATA_DELAY,
                                     .lifetime_us = MESH_DATA_LIFETIME_S * INT64_C(1000000)}};
    data->due_us = mesh_stage_arrival_us(stage, &data->random, stage->start_us, per_hour);
    return (struct mesh_traffic){data, due_us, wake, take, NULL, finish};
}
