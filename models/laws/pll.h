#ifndef FAULTLINE_LAWS_PLL_H
#define FAULTLINE_LAWS_PLL_H

#include "models/laws/frame.h"

/* Follows the voltage with the frame, which is at `direction`, and returns its frequency in rad/s. */
static real run_pll(const settings *c, const controller_state *x, controller_state *to, vector direction,
                    vector voltage) {
  vector aligned = times(voltage, conjugate(direction));
  if (c->separates_sequences) {
    /* Two frames that turn in opposite senses separate the sequences. */
    const vector twice = times(direction, direction);
    const vector cleaned = subtract(aligned, times(x->negative, conjugate(twice)));
    const vector miss = scale(c->sequence_gain, subtract(cleaned, x->positive));
    to->positive = add(to->positive, miss);
    to->negative = add(to->negative, times(miss, twice));
    if (c->decoupled) aligned = cleaned;
  }
  const real slip = c->pll_kp * aligned.im + c->omega * x->pll_integral;
  to->pll_integral += c->pll_ki * aligned.im;
  turn_frame(c, x, to, slip);
  to->theta = direction;
  to->frequency = c->omega + slip;
  return c->omega + slip;
}

static void start_pll(const settings *c, controller_state *to, vector voltage, const takeover *point) {
  if (length(voltage) > 0) to->direction = unit(voltage);
  if (c->knows_grid) to->pll_integral = point->overspeed;
  if (c->separates_sequences) {
    to->positive = pair(length(voltage), 0);
    if (c->knows_grid) to->negative = times(point->unbalance, to->direction);
  }
}

#endif
