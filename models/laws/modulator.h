#ifndef FAULTLINE_LAWS_MODULATOR_H
#define FAULTLINE_LAWS_MODULATOR_H

#include "models/laws/vectors.h"

/* The three legs' modulations for a vector. */
static void spread(const settings *c, vector modulation, real legs[3]) {
  to_phases(modulation, legs);
  if (c->space_vector) centre(legs);
}

/* The modulation for a voltage in the frame at `direction`. What the clamp will take off it is the input error. */
static vector modulate(const settings *c, controller_state *to, vector voltage, vector direction) {
  const vector modulation = times(voltage, times(direction, c->to_modulation));
  to->input_error = pair(0, 0);
  if (squared(modulation) > 1) {
    real legs[3];
    spread(c, modulation, legs);
    to->input_error = times(shortfall(legs, 1), times(conjugate(direction), c->from_modulation));
  }
  return modulation;
}

#endif
