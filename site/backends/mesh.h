/* The mesh radio: the site runs the gateway's node, and exchanges its bursts with `rollcall air`,
 * whose clock drives the node a step at a time. */
#pragma once

#include "site/backend.h"

extern const struct backend mesh_backend;
