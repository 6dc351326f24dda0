/* One talk spurt, from push to talk to what each listener made of it. It takes the probes of the
 * voice protocol, and borrows the stage and the model. */
#pragma once

#include "sim/mesh/scenario.h"
#include "sim/mesh/traffic.h"

/* Figure 6.8 of FFI report 2009/01765. A monologue is the first alone. */
enum spurt_words {
    SPURT_HELLO_B,
    SPURT_HELLO_A,
    SPURT_YOUR_TASK_IS,
    SPURT_OK,
    SPURT_BYE
};

struct spurt_listener {
    bool called;
    bool done;
    unsigned frames;
    int64_t last_frame_us;
};

struct spurt {
    const struct mesh_stage *stage;
    const struct mesh_voice_model *model;
    enum spurt_words words;
    uint8_t talker;
    uint8_t responder;
    int64_t pushed_us;
    unsigned frames;

    struct nbwf_connection connection;
    unsigned spoken;
    bool began;
    struct spurt_listener listeners[NBWF_NODES_MAX + 1];
};

unsigned spurt_draw_frames(const struct mesh_voice_model *model, struct random *random);

/* With the members down to `frames` filled in. False if the talker's node refuses. */
bool spurt_push(struct spurt *spurt);

/* Gives the node the next frame, and releases after the last. */
int64_t spurt_frame_due_us(const struct spurt *spurt); /* INT64_MAX after that */
void spurt_speak(struct spurt *spurt);

/* Takes an event of its connection. True, once, when the listener at `address` has understood. */
bool spurt_take(struct spurt *spurt, int64_t now_us, uint8_t address,
                const struct nbwf_event *event);

/* When no more of it can be on the way. */
int64_t spurt_over_us(const struct spurt *spurt);
void spurt_close(const struct spurt *spurt);
