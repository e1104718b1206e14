#ifndef FAULTLINE_LAWS_CURRENT_REFERENCE_H
#define FAULTLINE_LAWS_CURRENT_REFERENCE_H

#include "models/laws/vectors.h"

/* Grid currents, each in the frame of its own sequence. */
typedef struct {
  vector positive, negative;
} sequences;

/* Keeps |positive| + |negative|, which bounds every phase's peak, within the limit. */
static sequences limit_reference(const settings *c, sequences i) {
  const real limit = c->reference_limit;
  const real unbalance = c->controls_negative ? length(i.negative) : 0;
  if (length(i.positive) + unbalance <= limit) return i;
  real share; /* that is kept */
  if (c->reactive_first) {
    /* Active current gets what is left. Once nothing is, the root would only magnify rounding. */
    share = smaller(1, limit / (fabs(i.positive.im) + unbalance));
    const real rest = limit - share * unbalance;
    const real active = share < 1 ? 0 : sqrt(larger(0, rest * rest - i.positive.im * i.positive.im));
    i.positive = pair(i.positive.re < 0 ? -active : active, share * i.positive.im);
  } else if (c->active_first) {
    /* Both reactive currents shrink alike: sqrt(active^2 + (share reactive)^2) + share unbalance = limit. */
    const real room = limit * limit - i.positive.re * i.positive.re;
    const real cross = unbalance * i.positive.re;
    share = room > 0 ? room / (limit * unbalance + sqrt(cross * cross + i.positive.im * i.positive.im * room)) : 0;
    i.positive = pair(clamp(i.positive.re, limit), share * i.positive.im);
  } else {
    share = limit / (length(i.positive) + unbalance);
    i.positive = scale(share, i.positive);
  }
  i.negative = scale(share, i.negative);
  return i;
}

/* The currents for a power P - jQ at a voltage of that size. */
static sequences current_reference(const settings *c, vector power, real voltage, vector v_positive,
                                   vector v_negative) {
  sequences i;
  i.positive = scale(1 / larger(voltage, c->least_voltage), power);
  if (c->supports_voltage) {
    const real dip = 1 - length(v_positive);
    i.positive.im -= c->k_positive * (dip - clamp(dip, c->deadband));
  }
  i.negative = c->controls_negative ? times(c->k_negative, v_negative) : pair(0, 0);
  return c->limits_reference ? limit_reference(c, i) : i;
}

#endif
