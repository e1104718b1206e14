#ifndef FAULTLINE_LAWS_FRAME_H
#define FAULTLINE_LAWS_FRAME_H

#include "models/laws/vectors.h"

/* exp(j angle). While the frame follows the grid the angle is small, and the series is exact to rounding. */
static vector small_turn(real angle) {
  if (fabs(angle) > 0.02) return pair(cos(angle), sin(angle));
  const real s = angle * angle;
  const real cosine = 1 - s * (0.5 - s * (1.0 / 24 - s * (1.0 / 720)));
  return pair(cosine, angle * (1 - s * (1.0 / 6 - s * (1.0 / 120 - s * (1.0 / 5040)))));
}

/* Turns the frame at `slip` rad/s above the base frequency, and draws its length back to 1. */
static void turn_frame(const settings *c, const controller_state *x, controller_state *to, real slip) {
  const real stretch = (1 - squared(x->direction)) / 2;
  if (c->continuous) {
    to->direction = times(x->direction, pair(c->omega * stretch, c->omega + slip));
  } else {
    const vector turned = times(times(x->direction, c->one_sample_turn), small_turn(slip * c->period));
    to->direction = scale(1 + stretch, turned);
  }
}

static void reset(controller_state *to) { to->direction = pair(1, 0); }

#endif
