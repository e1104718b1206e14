#pragma once

#include "models/converter/law.hpp"

namespace faultline::models::laws {

/// barrier.h and guarded_modulator.h
struct BarrierSettings {
  bool guarded = false, reads_i1 = false, reads_i2 = false, observes = false, waits = false, waits_twice = false;
  real full_radius = 0, reserve = 0, inward_reserve = 0, mean_gain = 0, current_per_volt = 0, leg_reach = 0;
  vector advance{};
  // What the voltage will do.
  vector voltage_turn{};
  real lead = 0, kick = 0, quiet = 0, burst = 0, rearm = 0, unbalance_gain = 0, most_unbalance = 0;
  // The safe disc's centre.
  vector on_voltage{}, on_unbalance{};
  real on_ramp = 0, on_i1 = 0, on_i2 = 0, on_capacitor = 0, on_queued = 0, on_queued_next = 0;
  // The capacitor's voltage.
  vector capacitor_by_voltage{}, grid_side_impedance{};
  real capacitor_kept = 0, capacitor_by_i1 = 0, capacitor_by_i2 = 0, capacitor_by_bridge = 0, capacitor_by_ramp = 0;
  real damping_resistance = 0;

  /// Throws InputError.
  void set_barrier(const ConverterRecord& converter, SettingsSheet& sheet);
};

struct BarrierStates {
  static LawState state(const char* name, bool used, const char* help) {
    return {name, used, LawState::follower, LawState::compensator, {}, help};
  }

  BarrierStates(StatePlaces& at, const BarrierSettings& c)
      : expected(at.vector(state("expected", c.guarded, "the voltage, if it has only turned"))),
        unbalance(at.vector(state("unbalance", c.guarded, "its jump from there that a negative sequence explains"))),
        capacitor(at.vector(state("capacitor", c.observes, "the estimated voltage of the filter's capacitor"))),
        queued(at.vector(state("queued", c.waits, "the bridge voltage of the coming sample"))),
        queued_next(at.vector(state("queued_next", c.waits_twice, "and of the one after it"))),
        mean_voltage(at.number(state("mean_voltage", c.guarded, "the voltage's size, over about half a cycle"))),
        kicks(at.number(state("kicks", c.guarded, "samples for which a step is still taken to go on"))),
        unrest(at.number(state("unrest", c.guarded, "quiet samples until the next step counts"))) {}

  vector &expected, &unbalance, &capacitor, &queued, &queued_next;
  real &mean_voltage, &kicks, &unrest;
};

}  // namespace faultline::models::laws
