#ifndef FAULTLINE_LAWS_COMPENSATOR_H
#define FAULTLINE_LAWS_COMPENSATOR_H

#include "models/laws/linear.h"

/* sat(i) - i for a current in the turning frame. Exactly zero within the limit. */
static vector current_excess(const settings *c, vector current, vector direction) {
  if (squared(current) <= c->current_limit * c->current_limit) return pair(0, 0);
  if (c->limits_axes) {
    return subtract(pair(clamp(current.re, c->current_limit), clamp(current.im, c->current_limit)), current);
  } else if (c->limits_phases) {
    real phases[3];
    to_phases(times(current, direction), phases);
    return times(shortfall(phases, c->current_limit), conjugate(direction));
  } else {
    return scale(c->current_limit / length(current) - 1, current);
  }
}

/* State anti-windup: a term of the bridge voltage, and one of the error. */
static two_vectors compensate(const settings *c, const controller_state *x, controller_state *to, vector current,
                              vector direction) {
  const vector excess = current_excess(c, current, direction);
  const two_vectors action = run_linear(&c->compensator, x->compensator, to->compensator, both(excess, x->input_error));
  to->excess = excess;
  to->action = action.first;
  return action;
}

#endif
