/* Firmware as a user of the first release wrote it. It names every member of the exported structs, for a controller
 * with every option, takes over a running converter, and prints the outputs and the states. */
#include <math.h>
#include <stdio.h>

#include "controller.h"

static void set_phases(controller_real phases[3], double size, double angle) {
  for (int k = 0; k < 3; ++k) phases[k] = (controller_real)(size * cos(angle - k * 2.0943951023931953));
}

static controller_inputs measure(int sample, double sag) {
  const double angle = 0.3 + 314.1592653589793 * CONTROLLER_PERIOD * sample;
  controller_inputs in;
  set_phases(in.v, 326.6 * sag, angle);
  set_phases(in.v_pll, 320 * sag, angle - 0.02);
  set_phases(in.i2, 80 / sag, angle - 0.1);
  set_phases(in.i1, 81 / sag, angle - 0.06);
  in.p_ref = 39e3;
  in.q_ref = 4e3;
  return in;
}

static void print(controller_real value) { printf("%.17g\n", (double)value); }

static void print_vector(controller_vector value) {
  print(value.re);
  print(value.im);
}

static void print_state(const controller_state* state) {
  print_vector(state->direction);
  print(state->pll_integral);
  print_vector(state->positive);
  print_vector(state->negative);
  print_vector(state->reference);
  print_vector(state->slow_voltage);
  print_vector(state->feedforward);
  print_vector(state->negative_integral);
  print_vector(state->input_error);
  for (size_t k = 0; k < sizeof state->nominal / sizeof *state->nominal; ++k) print(state->nominal[k]);
  for (size_t k = 0; k < sizeof state->compensator / sizeof *state->compensator; ++k) print(state->compensator[k]);
}

int main(void) {
  controller_state state;
  controller_reset(&state);
  print_state(&state);

  controller_inputs in = measure(0, 1);
  controller_real m[3];
  set_phases(m, 0.84, 0.45 + 0.03 * CONTROLLER_DELAY);
  controller_start(&state, &in, m);
  print_state(&state);
  for (int sample = 0; sample < 60; ++sample) {
    controller_outputs out;
    in = measure(sample, sample < 20 ? 1 : 0.5);
    controller_step(&state, &in, &out);
    for (int k = 0; k < 3; ++k) print(out.m[k]);
    for (int k = 0; k < 3; ++k) print(out.m_request[k]);
    print(out.frequency);
  }
  print_state(&state);
  return 0;
}
