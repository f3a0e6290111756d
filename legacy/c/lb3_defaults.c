/* gold and lld prefer a client's COMMON statement, all zeros, to a library's initialized data. So the
 * defaults are stored at load time, before the client's own constructors, unless the block has values. */
#include "lb3.h"

__attribute__((constructor(101))) static void store_defaults(void) {
  if (!lb3_.mp && !lb3_.lp && !lb3_.gtol && !lb3_.stpmin && !lb3_.stpmax)
    lb3_ = (struct lb3){.mp = 6, .lp = 6, .gtol = 0.9, .stpmin = 1e-20, .stpmax = 1e20};
}
