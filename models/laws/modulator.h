#ifndef FAULTLINE_LAWS_MODULATOR_H
#define FAULTLINE_LAWS_MODULATOR_H

#include "models/laws/ports.h"

/* The three legs' modulations for a vector. */
static void spread(const settings *c, vector modulation, real legs[3]) {
  to_phases(modulation, legs);
  if (c->space_vector) centre(legs);
}

/* The DC voltage over its nominal value. An empty link must not make the modulation infinite. */
static real dc_share(const settings *c, const measured *in) {
  return c->measures_vdc ? larger(c->per_nominal_vdc * in->vdc, 0.05) : 1;
}

/* The modulation for a voltage in the frame at `direction`. What the clamp will take off it is the input error. */
static vector modulate(const settings *c, controller_state *to, const measured *in, vector voltage, vector direction) {
  vector modulation = times(voltage, times(direction, c->to_modulation));
  if (c->measures_vdc) modulation = scale(1 / dc_share(c, in), modulation);
  to->input_error = pair(0, 0);
  if (squared(modulation) > 1) {
    real legs[3];
    spread(c, modulation, legs);
    to->input_error = times(shortfall(legs, 1), times(conjugate(direction), c->from_modulation));
    if (c->measures_vdc) to->input_error = scale(dc_share(c, in), to->input_error);
  }
  return modulation;
}

/* The voltage that `modulate` turns into a modulation, in the stationary frame. */
static vector demodulate(const settings *c, const measured *in, vector modulation) {
  if (c->measures_vdc) modulation = scale(dc_share(c, in), modulation);
  return times(modulation, c->from_modulation);
}

#endif
