#include "sim/mesh/spurt.h"

#define SHORTEST_S 2.0
#define LONGEST_S 8.0

enum {
    LINGER_US = 20000000 /* far more than set-up, relaying and a time-out take */
};

unsigned spurt_draw_frames(const struct mesh_voice_model *model, struct random *random)
{
    double length_s = model->lognormal ? 0 : model->talk_s;
    while (length_s < SHORTEST_S || length_s > LONGEST_S)
        length_s = exp(sqrt(2 * log(model->talk_s)) * random_normal(random));
    return (unsigned)ceil(length_s * 1e6 / NBWF_FRAME_US);
}

static void sample(const struct spurt *spurt, enum probe probe, uint8_t to, double value)
{
    probes_add(spurt->stage->probes, probe, spurt->pushed_us, spurt->talker, to, value);
}

bool spurt_push(struct spurt *spurt)
{
    return nbwf_node_talk(spurt->stage->nodes[spurt->talker], spurt->pushed_us,
                          spurt->model->multicast ? NBWF_EVERYBODY : spurt->responder,
                          PRIORITY_NORMAL, &spurt->connection);
}

/* A frame exists once its speech has been spoken. */
static int64_t encoded_us(const struct spurt *spurt, unsigned frame)
{
    return spurt->pushed_us + (int64_t)(frame + 1) * NBWF_FRAME_US;
}

int64_t spurt_frame_due_us(const struct spurt *spurt)
{
    return spurt->spoken < spurt->frames ? encoded_us(spurt, spurt->spoken) : INT64_MAX;
}

void spurt_speak(struct spurt *spurt)
{
    struct nbwf_node *node = spurt->stage->nodes[spurt->talker];
    uint8_t frame[NBWF_VOICE_BYTES] = {(uint8_t)spurt->spoken++};
    nbwf_node_speak(node, frame);
    if (spurt->spoken == spurt->frames)
        nbwf_node_release(node);
}

static bool is_understood(const struct spurt *spurt, const struct spurt_listener *listener)
{
    return listener->frames >= spurt->model->needed_share * spurt->frames;
}

static bool stop_listening(struct spurt *spurt, struct spurt_listener *listener)
{
    bool was_done = listener->done;
    listener->done = true;
    return !was_done && is_understood(spurt, listener);
}

bool spurt_take(struct spurt *spurt, int64_t now_us, uint8_t address,
                const struct nbwf_event *event)
{
    struct spurt_listener *listener = &spurt->listeners[address];
    double since_s = mesh_seconds(now_us - spurt->pushed_us);
    switch (event->kind) {
    case NBWF_TALK_BEGAN:
        spurt->began = true;
        sample(spurt, PROBE_SETUP_DELAY, spurt->responder, since_s);
        return false;
    case NBWF_TALK_FAILED:
    case NBWF_TALK_ENDED:
        spurt->spoken = spurt->frames;
        return false;
    case NBWF_CALL_HEARD:
        if (!listener->called)
            sample(spurt, PROBE_REQUEST_DELAY, address, since_s);
        listener->called = true;
        return false;
    case NBWF_VOICE:
        if (event->size == 0)
            return false;
        listener->frames++;
        listener->last_frame_us = now_us;
        sample(spurt, PROBE_FRAME_DELAY, address,
               mesh_seconds(now_us - encoded_us(spurt, event->bytes[0])));
        return event->bytes[0] + 1U == spurt->frames && stop_listening(spurt, listener);
    case NBWF_CALL_ENDED:
        return stop_listening(spurt, listener);
    default:
        return false;
    }
}

int64_t spurt_over_us(const struct spurt *spurt)
{
    return encoded_us(spurt, spurt->frames) + LINGER_US;
}

void spurt_close(const struct spurt *spurt)
{
    sample(spurt, PROBE_SETUP_SUCCESS, spurt->responder, spurt->began);
    for (uint8_t to = 1; to <= spurt->stage->count; to++) {
        const struct spurt_listener *listener = &spurt->listeners[to];
        if (to == spurt->talker || !(spurt->model->multicast || to == spurt->responder))
            continue;
        sample(spurt, PROBE_RECEIVER_SUCCESS, to, listener->called && listener->frames > 0);
        if (listener->frames > 0)
            sample(spurt, PROBE_FRAMES_LOST, to, 1 - (double)listener->frames / spurt->frames);
        if (is_understood(spurt, listener))
            sample(spurt, PROBE_SPURT_DELAY, to,
                   mesh_seconds(listener->last_frame_us - spurt->pushed_us));
    }
}
