/* A back end's link to `rollcall air`, which it makes again whenever it is lost. It borrows the
 * events and their owner. */
#pragma once

#include "proto/air_link.h"

struct air_client_events {
    void (*greet)(void *owner, struct link *link); /* sends the first message of each link */
    void (*received)(void *owner, const Airlink__FromAir *message);
    void (*lost)(void *owner);
};

struct air_client;

/* `address` is the "air" setting of that section, or NULL. Nothing happens until the start. */
struct air_client *air_client_open(uv_loop_t *loop, const char *section, const char *address,
                                   const struct air_client_events *events, void *owner,
                                   struct error *error);
void air_client_start(struct air_client *client); /* may be called again */
void air_client_close(struct air_client *client); /* frees it as its handles close */

/* NULL, with the reason, while it is not connected. */
struct link *air_client_link(const struct air_client *client, struct error *error);
