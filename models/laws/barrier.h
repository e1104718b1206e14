#ifndef FAULTLINE_LAWS_BARRIER_H
#define FAULTLINE_LAWS_BARRIER_H

#include "models/laws/modulator.h"

/* The barrier: state anti-windup on the current that a bridge voltage will lead to. It works in the stationary frame.
 */

static vector cut_to(vector a, real radius) { return squared(a) > radius * radius ? scale(radius / length(a), a) : a; }

/* The grid's impedance hides part of a step in the voltage, so at first a step is taken to go on. */
static real share_that_goes_on(const settings *c, const controller_state *x, controller_state *to, vector surprise) {
  const int stepped = squared(surprise) > c->quiet * c->quiet;
  const real kicks = stepped && x->unrest < 0.5 ? c->burst : larger(x->kicks - 1, 0);
  to->unrest = stepped ? c->rearm : larger(x->unrest - 1, 0);
  to->kicks = kicks;
  return kicks > 0.5 ? c->kick : c->lead;
}

/* The bridge voltage that would steer the grid-side current to zero. */
static vector safe_centre(const settings *c, const controller_state *x, controller_state *to, const measured *in) {
  /* The voltage jumps from where it would have turned to: by a negative sequence, and by surprise. */
  const vector jump = subtract(in->v, x->expected);
  const vector surprise = subtract(jump, x->unbalance);
  vector u = add(times(c->on_voltage, in->v), times(c->on_unbalance, x->unbalance));
  u = add(u, scale(c->on_ramp * share_that_goes_on(c, x, to, surprise), surprise));
  to->expected = times(in->v, c->voltage_turn);
  to->unbalance = times(add(x->unbalance, scale(c->unbalance_gain, cut_to(surprise, c->most_unbalance))),
                        conjugate(c->voltage_turn));

  if (c->reads_i1) u = add(u, scale(c->on_i1, in->i1));
  if (c->reads_i2) u = add(u, scale(c->on_i2, in->i2));
  if (c->waits) u = add(u, scale(c->on_queued, x->queued));
  if (c->waits_twice) u = add(u, scale(c->on_queued_next, x->queued_next));
  if (c->observes) {
    const vector capacitor = add(x->capacitor, scale(c->capacitor_by_ramp, jump));
    const vector charge = add(scale(c->capacitor_by_i1, in->i1), scale(c->capacitor_by_i2, in->i2));
    to->capacitor = add(add(scale(c->capacitor_kept, capacitor), charge), times(c->capacitor_by_voltage, in->v));
    u = add(u, scale(c->on_capacitor, capacitor));
  }
  return u;
}

/* Notes the voltage that the bridge is given at this sample. */
static void queue_voltage(const settings *c, const controller_state *x, controller_state *to, vector given) {
  const vector acting = c->waits ? x->queued : given;
  if (c->observes) to->capacitor = add(to->capacitor, scale(c->capacitor_by_bridge, acting));
  if (c->waits) to->queued = c->waits_twice ? x->queued_next : given;
  if (c->waits_twice) to->queued_next = given;
}

/* When the voltage returns it drives current into the converter, and into a large capacitor. So a deep dip gets less
 * current: with such a capacitor, and as far as the request `offset` draws active current. */
static real safe_radius(const settings *c, const controller_state *x, controller_state *to, vector v, vector offset) {
  const real depth = smaller(larger((0.9 - x->mean_voltage) / 0.4, 0), 1);
  const real size = length(v);
  const real inwards = larger(-times(offset, conjugate(v)).re, 0) / larger(length(offset) * size, 1e-9);
  to->mean_voltage += c->mean_gain * (size - x->mean_voltage);
  return larger(c->full_radius - depth * larger(c->reserve, c->inward_reserve * inwards), 0);
}

typedef struct {
  int acts;          /* if not, the legs must be left as they are */
  vector modulation; /* to be centred */
  vector correction; /* the voltage that the bridge is given, minus that requested */
  vector cut;        /* sat(r) - r, for the current r that the request leads to */
} ruling;

/* `legs` are the requested modulations. */
static ruling guard(const settings *c, const controller_state *x, controller_state *to, const measured *in,
                    const real legs[3]) {
  const real reach = c->leg_reach * dc_share(c, in);
  const vector safe = safe_centre(c, x, to, in);
  vector given = scale(reach, add(to_vector(legs), shortfall(legs, 1)));
  const vector offset = subtract(given, safe);
  const real radius = safe_radius(c, x, to, in->v, offset);
  const vector allowed = cut_to(offset, radius);
  ruling result;
  result.acts = squared(offset) > radius * radius;
  result.modulation = scale(1 / reach, add(safe, allowed));
  result.correction = pair(0, 0);
  result.cut = scale(c->current_per_volt, subtract(allowed, offset));
  if (result.acts) {
    real centred[3];
    to_phases(result.modulation, centred);
    centre(centred);
    given = scale(reach, add(result.modulation, shortfall(centred, 1)));
    result.correction = subtract(given, scale(reach, to_vector(legs)));
  }
  queue_voltage(c, x, to, given);
  return result;
}

/* At an operating point. `modulation` is what the first step will give. */
static void start_guard(const settings *c, controller_state *to, const measured *in, vector modulation) {
  const vector next = scale(c->leg_reach * dc_share(c, in), modulation);
  const vector back = conjugate(c->voltage_turn);
  to->expected = in->v;
  to->mean_voltage = length(in->v);
  if (c->observes) {
    to->capacitor = subtract(add(in->v, times(c->grid_side_impedance, in->i2)),
                             scale(c->damping_resistance, subtract(in->i1, in->i2)));
  }
  if (c->waits_twice) to->queued_next = times(next, back);
  if (c->waits) to->queued = c->waits_twice ? times(to->queued_next, back) : times(next, back);
}

#endif
