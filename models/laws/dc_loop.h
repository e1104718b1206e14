#ifndef FAULTLINE_LAWS_DC_LOOP_H
#define FAULTLINE_LAWS_DC_LOOP_H

#include "models/laws/ports.h"

/* The loop works on the square of the DC voltage, whose rate is in proportion to the power. */
static real dc_error(const measured *in) { return in->vdc * in->vdc - in->vdc_ref * in->vdc_ref; }

/* The active power that the loop asks for. */
static real dc_power(const settings *c, const controller_state *x, const measured *in) {
  return x->dc_integral + c->dc_kp * dc_error(in);
}

/* As much of an active power as a compensator's limit leaves room for, beside a reactive power and at that voltage. */
static real within_dc_limit(const settings *c, real active, real reactive, vector v) {
  return clamp(active, sqrt(larger(0, c->dc_squared_limit * squared(v) - reactive * reactive)));
}

/* `beyond` is how much of that power the current limit denies, with its sign. The integrator does not push further
 * into the limit. It stops gradually, so that a continuous loop does not chatter there. */
static void run_dc_loop(const settings *c, controller_state *to, const measured *in, real beyond) {
  const real error = dc_error(in);
  const real share = error * beyond > 0 ? larger(0, 1 - 20 * fabs(beyond)) : 1;
  to->dc_integral += share * c->dc_ki * error;
}

static void start_dc_loop(const settings *c, controller_state *to, const measured *in) {
  to->dc_integral = times(in->v, conjugate(in->i2)).re - c->dc_kp * dc_error(in);
}

#endif
