#include "sim/mesh/voice.h"

#include "base/memory.h"
#include "sim/mesh/spurt.h"

/* Figure 6.12. */
enum {
    PATIENCE_US = 5000000,
    RESPONSE_US = 1000000
};

enum activity {
    IDLE,
    THINKING, /* until `due_us`, and then says `words` */
    TALKING,
    WAITING /* for an answer to `words`, and gives up at `due_us` */
};

struct person {
    enum activity activity;
    int64_t due_us;
    enum spurt_words words;
    uint8_t peer;
    bool is_originator;
    int64_t called_us;
};

struct voice {
    const struct mesh_stage *stage;
    const struct mesh_voice_model *model;
    struct random calls; /* apart, so that the same calls are offered whatever becomes of them */
    struct random talk;
    int64_t call_us;
    int64_t due_us;
    struct person people[NBWF_NODES_MAX + 1];
    ARRAY(struct spurt) spurts; /* oldest first */
};

static void hang_up(struct voice *voice, int64_t now_us, uint8_t address, bool succeeded)
{
    struct person *person = &voice->people[address];
    person->activity = IDLE;
    if (!person->is_originator || !voice->model->dialogue)
        return;
    probes_add(voice->stage->probes, PROBE_DIALOGUE_FAILURE, person->called_us, address,
               person->peer, !succeeded);
    if (succeeded)
        probes_add(voice->stage->probes, PROBE_DIALOGUE_LENGTH, person->called_us, address,
                   person->peer, mesh_seconds(now_us - person->called_us));
}

static bool push_to_talk(struct voice *voice, int64_t now_us, uint8_t from, uint8_t to,
                         enum spurt_words words)
{
    struct spurt spurt = {voice->stage,
                          voice->model,
                          words,
                          from,
                          to,
                          now_us,
                          .frames = spurt_draw_frames(voice->model, &voice->talk)};
    if (!spurt_push(&spurt)) {
        if (words != SPURT_HELLO_B)
            spurt_close(&spurt);
        return false;
    }
    *ARRAY_ADD(voice->spurts) = spurt;
    return true;
}

static void place_call(struct voice *voice, int64_t now_us)
{
    uint8_t from = mesh_stage_draw_node(voice->stage, &voice->calls, NBWF_NOBODY);
    uint8_t to = mesh_stage_draw_node(voice->stage, &voice->calls, from);
    bool is_placed = voice->people[from].activity == IDLE &&
                     push_to_talk(voice, now_us, from, to, SPURT_HELLO_B);
    if (is_placed)
        voice->people[from] = (struct person){TALKING, INT64_MAX, SPURT_HELLO_B, to, true, now_us};
    probes_add(voice->stage->probes, PROBE_CALL_REJECTION, now_us, from, to, !is_placed);
    voice->call_us =
        mesh_stage_arrival_us(voice->stage, &voice->calls, now_us, voice->model->calls_per_hour);
}

static void stop_waiting(struct voice *voice, int64_t now_us, uint8_t address)
{
    struct person *person = &voice->people[address];
    if (person->activity == THINKING &&
        push_to_talk(voice, now_us, address, person->peer, person->words)) {
        person->activity = TALKING;
        person->due_us = INT64_MAX;
    } else {
        hang_up(voice, now_us, address, false);
    }
}

static void stop_talking(struct voice *voice, int64_t now_us, uint8_t address, bool was_sent)
{
    struct person *person = &voice->people[address];
    if (!was_sent || !voice->model->dialogue || person->words == SPURT_BYE) {
        hang_up(voice, now_us, address, was_sent);
        return;
    }
    person->activity = WAITING;
    person->due_us = now_us + PATIENCE_US;
}

/* Figures 6.10 and 6.11. */
static enum spurt_words answer_to(struct voice *voice, enum spurt_words words)
{
    if (words == SPURT_OK && random_chance(&voice->talk, voice->model->another_task_share))
        return SPURT_YOUR_TASK_IS;
    return words + 1;
}

static void listen_to(struct voice *voice, int64_t now_us, const struct spurt *spurt,
                      bool has_understood)
{
    struct person *person = &voice->people[spurt->responder];
    if (spurt->words == SPURT_HELLO_B) {
        if (!has_understood || person->activity != IDLE)
            return;
        *person = (struct person){WAITING, .peer = spurt->talker};
    } else if (person->activity != WAITING || person->peer != spurt->talker) {
        return;
    }
    if (!has_understood) {
        person->due_us = now_us + PATIENCE_US;
    } else if (spurt->words == SPURT_BYE) {
        hang_up(voice, now_us, spurt->responder, true);
    } else {
        person->activity = THINKING;
        person->due_us = now_us + RESPONSE_US;
        person->words = answer_to(voice, spurt->words);
    }
}

static void find_due(struct voice *voice)
{
    voice->due_us = voice->call_us;
    for (uint8_t address = 1; address <= voice->stage->count; address++)
        if (voice->people[address].activity != IDLE)
            voice->due_us = MIN(voice->due_us, voice->people[address].due_us);
    for (size_t i = 0; i < voice->spurts.count; i++) {
        const struct spurt *spurt = &voice->spurts.items[i];
        voice->due_us = MIN(voice->due_us, MIN(spurt_frame_due_us(spurt), spurt_over_us(spurt)));
    }
}

static int64_t due_us(const void *self)
{
    return ((const struct voice *)self)->due_us;
}

static void wake(void *self, int64_t now_us)
{
    struct voice *voice = self;
    for (size_t i = voice->spurts.count; i-- > 0;) {
        struct spurt *spurt = &voice->spurts.items[i];
        if (spurt_frame_due_us(spurt) <= now_us)
            spurt_speak(spurt);
        if (spurt_over_us(spurt) <= now_us) {
            spurt_close(spurt);
            ARRAY_REMOVE(voice->spurts, i);
        }
    }
    for (uint8_t address = 1; address <= voice->stage->count; address++)
        if (voice->people[address].activity != IDLE && voice->people[address].due_us <= now_us)
            stop_waiting(voice, now_us, address);
    if (voice->call_us <= now_us)
        place_call(voice, now_us);
    find_due(voice);
}

/* Serial numbers come round again, so the newest. */
static struct spurt *spurt_of(const struct voice *voice, struct nbwf_connection connection)
{
    for (size_t i = voice->spurts.count; connection.voice && i-- > 0;) {
        struct spurt *spurt = &voice->spurts.items[i];
        if (spurt->talker == connection.initiator && spurt->connection.serial == connection.serial)
            return spurt;
    }
    return NULL;
}

static void take(void *self, int64_t now_us, uint8_t address, const struct nbwf_event *event)
{
    struct voice *voice = self;
    struct spurt *spurt = spurt_of(voice, event->connection);
    if (!spurt)
        return;
    bool has_understood = spurt_take(spurt, now_us, address, event);
    if (event->kind == NBWF_TALK_ENDED || event->kind == NBWF_TALK_FAILED)
        stop_talking(voice, now_us, address, event->kind == NBWF_TALK_ENDED);
    else if (address == spurt->responder && voice->model->dialogue)
        listen_to(voice, now_us, spurt, has_understood);
    find_due(voice);
}

static void finish(void *self)
{
    struct voice *voice = self;
    free(voice->spurts.items);
    free(voice);
}

struct mesh_traffic mesh_voice(const struct mesh_stage *stage, const struct mesh_voice_model *model,
                               uint64_t seed)
{
    struct voice *voice = memory_new(1, sizeof *voice);
    *voice = (struct voice){stage, model, .calls = {seed}, .talk = {random_mix(seed)}};
    voice->call_us =
        mesh_stage_arrival_us(stage, &voice->calls, stage->start_us, model->calls_per_hour);
    find_due(voice);
    return (struct mesh_traffic){voice, due_us, wake, take, NULL, finish};
}
