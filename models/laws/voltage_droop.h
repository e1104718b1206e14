#ifndef FAULTLINE_LAWS_VOLTAGE_DROOP_H
#define FAULTLINE_LAWS_VOLTAGE_DROOP_H

#include "models/laws/ports.h"

/* Moves `reactive`, the power that is asked for, towards (v_ref - |v|) / q_droop, and keeps it within the rating.
 * In a dip it all but stops, or it would be wound up when the fault clears. */
static void run_voltage_droop(const settings *c, const controller_state *x, controller_state *to, const measured *in) {
  const real size = length(in->v);
  const real share = larger(0.03, smaller(1, 10 * (smaller(size, x->slow_size) - 0.8)));
  const real error = in->v_ref - size - c->q_droop * x->reactive;
  to->reactive += share * c->droop_gain * larger(0.2 * (-1 - x->reactive), smaller(error, 0.2 * (1 - x->reactive)));
  to->slow_size += c->size_gain * (size - x->slow_size);
}

static void start_voltage_droop(controller_state *to, const measured *in) {
  to->reactive = times(in->v, conjugate(in->i2)).im;
  to->slow_size = length(in->v);
}

#endif
