#ifndef FAULTLINE_LAWS_PLL_H
#define FAULTLINE_LAWS_PLL_H

#include "models/laws/frame.h"

/* Whether the voltage has been low within the last half cycle. `hold_time` counts that down from 1. */
static int is_held(const settings *c, const controller_state *x, controller_state *to, vector voltage) {
  const int low = squared(voltage) < c->hold_voltage * c->hold_voltage;
  if (c->continuous) {
    /* A continuous state cannot jump, so it is drawn quickly to either end. */
    const real quickly = 100 * c->omega;
    to->hold_time = low ? quickly * (1 - x->hold_time) : -smaller(c->hold_step, quickly * x->hold_time);
    return low || quickly * x->hold_time > c->hold_step;
  } else {
    to->hold_time = low ? 1 : larger(0, x->hold_time - c->hold_step);
    return to->hold_time > c->hold_step / 4;
  }
}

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
  real slip = c->pll_kp * aligned.im + c->omega * x->pll_integral;
  real change = c->pll_ki * aligned.im;
  if (c->holds) change = is_held(c, x, to, voltage) ? 0 : change;
  if (c->limits_frequency) {
    /* The integrator does not push further into the limit. */
    if (fabs(slip) > c->most_slip && change * slip > 0) change = 0;
    slip = clamp(slip, c->most_slip);
  }
  to->pll_integral += change;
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
