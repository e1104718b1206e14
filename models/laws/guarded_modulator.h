#ifndef FAULTLINE_LAWS_GUARDED_MODULATOR_H
#define FAULTLINE_LAWS_GUARDED_MODULATOR_H

#include "models/laws/barrier.h"

/* Puts a law's command through the barrier. While that acts, its correction is the input error. */
static void guard_command(const settings *c, const controller_state *x, controller_state *to, const measured *in,
                          vector direction, command *out) {
  real legs[3];
  spread(c, out->modulation, legs);
  const ruling ruled = guard(c, x, to, in, legs);
  const vector correction = times(ruled.correction, conjugate(times(direction, c->advance)));
  out->centred = ruled.acts;
  if (ruled.acts) {
    out->modulation = ruled.modulation;
    to->input_error = correction;
  }
  to->excess = times(ruled.cut, conjugate(direction));
  to->action = correction;
}

#endif
