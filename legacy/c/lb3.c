/* BLOCK DATA LB2. It is an archive member of its own, so that a client may bring its own instead. */
#include "lb3.h"

struct lb3 lb3_ __attribute__((aligned(32)));
double lb2_;
