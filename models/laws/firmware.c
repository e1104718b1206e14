#include "models/laws/modulator.h"
#include "models/laws/ports.h"

/* In per unit. Where a sensor has a filter, its lag at the base frequency is undone. */
static vector voltage_of(const settings *c, const real phases[3]) {
  const vector sensed = scale(c->per_volt, to_vector(phases));
  return c->voltage_lags ? times(c->voltage_lead, sensed) : sensed;
}

static vector current_of(const settings *c, const real phases[3]) {
  const vector sensed = scale(c->per_ampere, to_vector(phases));
  return c->current_lags ? times(c->current_lead, sensed) : sensed;
}

static measured measure(const settings *c, const controller_inputs *in) {
  measured now;
  now.v = voltage_of(c, in->v);
  now.i2 = current_of(c, in->i2);
  now.i1 = current_of(c, in->i1);
  now.v_pll = voltage_of(c, in->v_pll);
  now.p_ref = c->per_watt * in->p_ref;
  now.q_ref = c->per_watt * in->q_ref;
  now.vdc = c->per_volt * in->vdc;
  now.vdc_ref = c->per_volt * in->vdc_ref;
  now.v_ref = c->per_line_volt * in->v_ref;
  return now;
}

void controller_step(controller_state *to, const controller_inputs *in, controller_outputs *out) {
  const measured now = measure(c, in);
  const command next = step(c, x, to, &now);
  spread(c, next.modulation, out->m_request);
  if (c->guarded) {
    if (next.centred) centre(out->m_request);
  }
  for (int k = 0; k < 3; ++k) out->m[k] = clamp(out->m_request[k], 1);
  out->frequency = c->hertz_per_radian * next.omega;
}

void controller_reset(controller_state *to) {
  memset(to, 0, sizeof *to);
  reset(to);
}

void controller_start(controller_state *to, const controller_inputs *in, const controller_real m[3]) {
  const measured now = measure(c, in);
  takeover point;
  point.modulation = to_vector(m);
  controller_reset(to);
  start(c, to, &now, &point);
}
