#include "models/laws/compensator.h"
#include "models/laws/current_reference.h"
#include "models/laws/damping.h"
#include "models/laws/dc_loop.h"
#include "models/laws/guarded_modulator.h"
#include "models/laws/linear.h"
#include "models/laws/modulator.h"
#include "models/laws/pll.h"
#include "models/laws/ports.h"
#include "models/laws/voltage_droop.h"

/* The nominal controller's share of the bridge voltage. */
static vector regulate(const settings *c, const controller_state *x, controller_state *to, vector error, vector i1,
                       vector v) {
  vector u = run_linear(&c->nominal, x->nominal, to->nominal, both(error, x->input_error)).first;
  if (c->feeds_forward) u = add(u, low_pass(&c->feedforward_lag, &x->feedforward, &to->feedforward, v));
  if (c->tracks_i1) u = add(u, times(c->decoupling, i1));
  return u;
}

/* An integrator in the backward frame brings the negative sequence to its reference. Returns a voltage. */
static vector regulate_negative(const settings *c, const controller_state *x, controller_state *to, vector reference,
                                vector error, vector backwards) {
  const vector u = add(times(x->negative_integral, backwards), times(c->negative_impedance, reference));
  const vector step = add(times(c->negative_gain, error), scale(c->negative_unwinding, x->input_error));
  to->negative_integral = add(to->negative_integral, times(step, conjugate(backwards)));
  return u;
}

/* Moves the nominal controller's states so that it holds that much more voltage. */
static void hold_more(const settings *c, controller_state *to, vector u) {
  for (int k = 0; k < c->nominal_states; ++k) {
    to->nominal[k] += c->nominal_steady[2 * k] * u.re + c->nominal_steady[2 * k + 1] * u.im;
  }
}

static command step(const settings *c, const controller_state *x, controller_state *to, const measured *in) {
  /* Measure, in the PLL's frame. */
  const vector direction = c->continuous ? unit(x->direction) : x->direction;
  const vector frame = conjugate(direction);
  const vector v = times(in->v, frame);
  const vector i2 = times(in->i2, frame);
  const vector i1 = times(in->i1, frame);
  to->i_dq = i2;
  to->i1_dq = i1;

  /* Form the error. Power is P - jQ. */
  vector power = pair(in->p_ref, -in->q_ref);
  if (c->lags_reference) power = low_pass(&c->reference_lag, &x->reference, &to->reference, power);
  if (c->regulates_vdc) power.re = dc_power(c, x, in);
  if (c->holds_voltage) {
    power.im = -x->reactive;
    run_voltage_droop(c, x, to, in);
  }
  vector u = c->feeds_forward ? pair(0, 0) : pair(1, 0);
  vector error;
  if (c->tracks_current) {
    const vector slow_voltage = low_pass(&c->voltage_lag, &x->slow_voltage, &to->slow_voltage, v);
    sequences wanted = current_reference(c, power, length(slow_voltage), x->positive, x->negative);
    if (c->regulates_vdc) {
      const real granted = wanted.positive.re * larger(length(slow_voltage), c->least_voltage);
      run_dc_loop(c, to, in, power.re - within_dc_limit(c, granted, power.im, slow_voltage));
    }
    if (c->controls_negative) {
      const vector backwards = times(frame, frame);
      wanted.negative = times(wanted.negative, backwards);
      const vector miss = subtract(add(wanted.positive, wanted.negative), i2);
      u = add(u, regulate_negative(c, x, to, wanted.negative, miss, backwards));
    }
    if (c->tracks_i1) {
      wanted.positive = add(times(c->current_ratio, wanted.positive), times(c->filter_admittance, slow_voltage));
      error = subtract(wanted.positive, i1);
    } else {
      error = subtract(wanted.positive, i2);
    }
    if (c->controls_negative) error = add(error, wanted.negative);
  } else {
    error = subtract(power, times(conjugate(v), i2));
    if (c->regulates_vdc) run_dc_loop(c, to, in, power.re - within_dc_limit(c, power.re, power.im, v));
  }

  if (c->compensated) {
    /* Limit the current. */
    const two_vectors action = compensate(c, x, to, i2, direction);
    u = add(u, action.first);
    if (c->corrects_error) error = add(error, action.second);
  }

  /* Regulate, modulate and synchronise. */
  u = add(u, regulate(c, x, to, error, i1, v));
  if (c->damps) u = subtract(u, damp(c, x, to, i1, v, i2));
  const vector followed = c->remote_pll ? in->v_pll : in->v;
  command out;
  out.modulation = modulate(c, to, in, u, direction);
  if (c->guarded) {
    guard_command(c, x, to, in, direction, &out);
    if (c->unwinds) {
      if (out.centred) hold_more(c, to, scale(c->unwinding, to->input_error));
    }
  }
  out.omega = run_pll(c, x, to, direction, followed);
  return out;
}

/* Sets the states, which are at rest, for an operating point. */
static void start(const settings *c, controller_state *to, const measured *in, const takeover *point) {
  const vector followed = c->remote_pll ? in->v_pll : in->v;
  start_pll(c, to, followed, point);
  const vector frame = conjugate(to->direction);
  const vector v = times(in->v, frame);
  if (c->lags_reference) to->reference = pair(in->p_ref, -in->q_ref);
  if (c->regulates_vdc) start_dc_loop(c, to, in);
  if (c->holds_voltage) start_voltage_droop(to, in);
  if (c->tracks_current) to->slow_voltage = v;
  if (c->feeds_forward) to->feedforward = v;

  if (c->nominal_holds) {
    /* The nominal controller holds what is not fed forward. */
    const vector forward = c->feeds_forward ? v : pair(1, 0);
    vector u = subtract(times(demodulate(c, in, point->modulation), frame), forward);
    if (c->tracks_i1) u = subtract(u, times(c->decoupling, times(in->i1, frame)));
    hold_more(c, to, u);
  }
  if (c->guarded) start_guard(c, to, in, point->modulation);
}

/* The grid current that the law settles at on a balanced voltage, for the power flow. */
static vector steady_current(const settings *c, const measured *in) {
  const vector power = pair(in->p_ref, -in->q_ref);
  if (c->tracks_current) {
    const vector current = current_reference(c, power, length(in->v), in->v, pair(0, 0)).positive;
    return squared(in->v) > 0 ? times(current, unit(in->v)) : current;
  }
  return squared(power) > 0 ? scale(1 / squared(in->v), times(power, in->v)) : power;
}
