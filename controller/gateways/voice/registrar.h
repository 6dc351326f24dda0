/* Where each subscriber's radio can be invited: one binding for each, in memory. The gateway owns
 * them, and one is good until the next REGISTER. */
#pragma once

#include "controller/gateways/voice/state.h"

struct registration {
    char *contact;
    union peer peer;
    int64_t until_ms;
};

/* Answers the request. */
void registrar_register(struct voice *voice, struct sip_request *request, const char *number);

const struct registration *registrar_find(const struct voice *voice,
                                          const char *number); /* or NULL */
void registrar_free(struct voice *voice);
