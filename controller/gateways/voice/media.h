/* Speech and floor control on the wire. All calls share two ports, and a packet counts only if it
 * comes from the very address and port that a leg negotiated. Packets are borrowed. */
#pragma once

#include "controller/gateways/voice/calls.h"

datagram_received media_hear_rtp;
datagram_received media_hear_floor;
void media_send_floor(struct floor_member *to, const struct floor_message *message);

/* Whether another subscriber's leg has one of the session's ports. */
bool media_is_anothers(const struct voice *voice, const struct session *session,
                       const char *number);

/* An earlier leg of the same subscriber on those ports loses them, and so is ended. */
void media_attach(struct leg *leg);
void media_detach(struct leg *leg);

/* Gives a member's packet to the others, if it has the floor. */
void media_spread(struct call *call, struct floor_member *from, const struct rtp_packet *packet);
