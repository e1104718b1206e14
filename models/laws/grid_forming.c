#include "models/laws/compensator.h"
#include "models/laws/damping.h"
#include "models/laws/frame.h"
#include "models/laws/guarded_modulator.h"
#include "models/laws/linear.h"
#include "models/laws/modulator.h"
#include "models/laws/ports.h"

/* The two inductors' currents, weighted by their flux. The filter's resonance does not show in it. */
static vector mean_current(const settings *c, vector i1, vector i2) {
  return add(i1, scale(c->grid_side_share, subtract(i2, i1)));
}

/* An impedance that grows with the current's excess. Returns the voltage that it adds. */
static vector threshold_impedance(const settings *c, const controller_state *x, controller_state *to, vector i) {
  const real excess = larger(length(i) - c->threshold, 0);
  const real slow_excess = real_low_pass(&c->excess_lag, &x->slow_excess, &to->slow_excess, excess);
  const vector drop = scale(-(c->slope * excess + c->slow_slope * slow_excess), i);
  return add(drop, times(c->reactance_share, low_pass(&c->drop_lag, &x->slow_drop, &to->slow_drop, drop)));
}

/* Regulates the current to that of a virtual inductor, cut to the threshold. Returns the voltage across the filter,
 * and the change of the internal voltage that would give the same cut. */
static two_vectors virtual_admittance(const settings *c, const controller_state *x, controller_state *to, vector across,
                                      vector i) {
  const vector gap = subtract(times(c->admittance, across), x->virtual_current);
  const vector wanted = add(x->virtual_current, times(c->admittance_direct, gap));
  to->virtual_current = add(to->virtual_current, times(c->admittance_gain, gap));
  const vector cut = scale(c->threshold / larger(length(wanted), c->threshold) - 1, wanted);
  const vector error = subtract(add(wanted, cut), i);
  const vector u = add(x->integral, scale(c->kp, error));
  to->integral = add(to->integral, add(scale(c->ki, error), scale(c->unwinding, x->input_error)));
  return both(add(u, times(c->decoupling, i)), times(c->impedance, cut));
}

/* From the internal voltage `e` to the bridge's, and what the limiters have added to it. */
static two_vectors form_voltage(const settings *c, const controller_state *x, controller_state *to, vector e, vector i1,
                                vector i2, vector v, vector direction) {
  vector u = pair(0, 0);
  vector action = pair(0, 0);
  if (c->limits_measured) {
    const two_vectors correction = compensate(c, x, to, i2, direction);
    u = correction.first;
    action = correction.first;
    if (c->corrects_error) i2 = subtract(i2, correction.second);
  }
  const vector i = mean_current(c, i1, i2);
  vector forward = v;
  if (c->filters_voltage) forward = low_pass(&c->feedforward_lag, &x->feedforward, &to->feedforward, v);
  if (c->has_admittance) {
    const two_vectors inner = virtual_admittance(c, x, to, subtract(e, v), i);
    u = add(u, add(forward, inner.first));
    action = add(action, inner.second);
  } else {
    /* A resistance to changes of the current only, which damps the network without a loss of voltage. */
    const vector change = subtract(i, low_pass(&c->current_lag, &x->slow_current, &to->slow_current, i));
    u = add(u, subtract(e, scale(c->resistance, change)));
  }
  if (c->has_impedance) {
    const vector drop = threshold_impedance(c, x, to, i);
    u = add(u, drop);
    action = add(action, drop);
  }
  if (c->limits_predicted) {
    /* Turning the earlier action a quarter makes the limited converter inductive, so that it supports the voltage. */
    const vector turned = times(c->quadrature, x->slow_action);
    /* What the filter's impedance does not take of the voltage changes the current. */
    const vector spare = subtract(subtract(add(u, turned), forward), times(c->decoupling, i));
    const vector push = compensate(c, x, to, add(i, scale(c->ahead, spare)), direction).first;
    to->slow_action = add(to->slow_action, scale(c->action_gain, subtract(push, x->slow_action)));
    u = add(u, add(push, turned));
    action = add(action, add(push, turned));
  }
  return both(u, action);
}

/* With the internal voltage and its angle frozen. The error is minus the grid-side current. */
static vector regulate(const settings *c, const controller_state *x, controller_state *to, vector error, vector i1,
                       vector v) {
  return form_voltage(c, x, to, pair(0, 0), i1, scale(-1, error), v, pair(1, 0)).first;
}

/* The frame's speed above the base, in pu. Within the limits, p_ref - p = (1 / droop + 2 H s / (1 + Td s)) speed.
 * A limiter's action lowers the demand for power and turns the frame its way, or the frame would run away from a
 * grid that cannot take that power. */
static real swing(const settings *c, const controller_state *x, controller_state *to, real p_ref, real p,
                  vector action) {
  real demand = p_ref - c->per_droop * x->speed;
  if (c->limits) {
    /* The small dead band keeps the loop smooth while the limiter is idle. */
    const real share = smaller(larger(1.05 - c->relief * length(action), 0), 1);
    demand = share * demand + c->cross * action.im;
  }
  const real speed = x->speed + c->speed_per_power * (demand - p);
  real kept = speed;
  if (c->limits) {
    /* An overloaded island has no balance, so the speed stops where the droop asks for more than the limit. */
    const real lowest = smaller(-c->usual_speed, c->droop * (p_ref - c->most_power));
    const real highest = larger(c->usual_speed, c->droop * (p_ref + c->most_power));
    kept = smaller(larger(speed, lowest), highest);
  }
  to->speed += c->speed_gain * (kept - x->speed);
  return c->limits ? speed + c->pull * action.im : speed;
}

static command step(const settings *c, const controller_state *x, controller_state *to, const measured *in) {
  /* Measure, in its own frame. */
  const vector direction = c->continuous ? unit(x->direction) : x->direction;
  const vector frame = conjugate(direction);
  const vector v = times(in->v, frame);
  const vector i2 = times(in->i2, frame);
  const vector i1 = times(in->i1, frame);
  const vector power = times(in->v, conjugate(in->i2));
  to->i_dq = i2;
  to->i1_dq = i1;

  /* Form the voltage, within the current's limit. */
  real e = c->v_ref + c->q_droop * (in->q_ref - real_low_pass(&c->q_lag, &x->slow_q, &to->slow_q, power.im));
  if (c->adopts_voltage) e += x->voltage_offset;
  const two_vectors formed = form_voltage(c, x, to, pair(e, 0), i1, i2, v, direction);
  vector u = formed.first;
  if (c->damps) u = subtract(u, damp(c, x, to, i1, v, i2));
  command out;
  out.modulation = modulate(c, to, in, u, direction);
  vector action = formed.second;
  if (c->guarded) {
    guard_command(c, x, to, in, direction, &out);
    if (out.centred) action = add(action, to->input_error);
  }

  /* Synchronise. */
  const real slip = c->omega * swing(c, x, to, in->p_ref, power.re, action);
  turn_frame(c, x, to, slip);
  out.omega = c->omega + slip;
  to->limiting = length(action);
  to->theta = direction;
  to->frequency = out.omega;
  return out;
}

/* The internal voltage at an operating point, in the stationary frame. */
static vector internal_voltage(const settings *c, const measured *in, const takeover *point) {
  if (c->has_admittance) {
    return add(in->v, times(c->impedance, mean_current(c, in->i1, in->i2)));
  } else {
    return demodulate(c, in, point->modulation);
  }
}

/* Sets the states, which are at rest, for an operating point. */
static void start(const settings *c, controller_state *to, const measured *in, const takeover *point) {
  const vector e = internal_voltage(c, in, point);
  if (length(e) > 0) to->direction = unit(e);
  if (c->knows_grid) to->speed = point->overspeed;
  to->slow_q = times(in->v, conjugate(in->i2)).im;
  if (c->adopts_voltage) to->voltage_offset = length(e) - c->v_ref - c->q_droop * (in->q_ref - to->slow_q);

  const vector frame = conjugate(to->direction);
  const vector i = times(mean_current(c, in->i1, in->i2), frame);
  if (c->guarded) start_guard(c, to, in, point->modulation);
  if (c->filters_voltage) to->feedforward = times(in->v, frame);
  if (c->has_admittance) {
    const vector across = subtract(demodulate(c, in, point->modulation), in->v);
    to->virtual_current = i;
    to->integral = subtract(times(across, frame), times(c->decoupling, i));
  } else {
    to->slow_current = i;
  }
}
