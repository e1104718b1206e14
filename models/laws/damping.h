#ifndef FAULTLINE_LAWS_DAMPING_H
#define FAULTLINE_LAWS_DAMPING_H

#include "models/laws/linear.h"

/* Active damping: a voltage from the capacitor's current, less its steady value. */
static vector damp(const settings *c, const controller_state *x, controller_state *to, vector i1, vector v, vector i2) {
  const vector ringing = subtract(i1, add(times(c->current_ratio, i2), times(c->filter_admittance, v)));
  return run_linear(&c->damping, x->damping, to->damping, both(ringing, pair(0, 0))).first;
}

#endif
