/* Puts a link layer node on the medium. The radio borrows the node. */
#pragma once

#include "radio/nbwf/node.h"
#include "sim/mesh/medium.h"

struct medium_radio node_radio(struct nbwf_node *node);
