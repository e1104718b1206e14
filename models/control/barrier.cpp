#include "models/control/barrier.hpp"

#include "models/design/barrier_design.hpp"

namespace faultline::models::laws {

void BarrierSettings::set_barrier(const ConverterRecord& converter, SettingsSheet& sheet) {
  guarded = sheet.option("guarded", converter.guarded());
  if (!guarded) return;
  const BarrierLaw law = barrier_law(converter, sheet.period, sheet.delay);
  const Filter& filter = law.plant.filter;
  const double angle = filter.omega * sheet.period;
  reads_i1 = sheet.option("reads_i1", filter.has_capacitor());
  observes = sheet.option("observes", law.on_states.size() == 3);
  reads_i2 = sheet.option("reads_i2", observes || !reads_i1);
  waits = sheet.option("waits", sheet.delay >= 1);
  waits_twice = sheet.option("waits_twice", sheet.delay == 2);
  reserve = sheet.number("reserve", law.volt_per_current * law.choice.reserve);
  // Most of what a full step of the voltage drives through the filter before the bridge can answer.
  const double surge = std::min(0.25, 0.6 * (sheet.delay + 1) * angle / (filter.x1 + filter.x2));
  inward_reserve = sheet.number("inward_reserve", law.volt_per_current * surge);
  mean_gain = sheet.number("mean_gain", 1 - std::exp(-angle / std::numbers::pi));
  full_radius = sheet.number("full_radius", law.volt_per_current * converter.threshold(), "pu of voltage");
  current_per_volt = sheet.number("current_per_volt", 1 / law.volt_per_current);
  leg_reach = sheet.number("leg_reach", converter.leg_voltage(), "pu of voltage at a modulation of 1");
  advance = sheet.vector("advance", std::polar(1.0, angle * (sheet.delay + 0.5)));

  voltage_turn = sheet.vector("voltage_turn", std::polar(1.0, angle));
  lead = sheet.number("lead", law.choice.lead);
  kick = sheet.number("kick", law.choice.kick);
  quiet = sheet.number("quiet", 0.08, "a larger surprise is a step");
  burst = sheet.number("burst", 2, "samples");
  rearm = sheet.number("rearm", std::max(2.0, std::round(1e-3 / sheet.period)), "samples");
  unbalance_gain = sheet.number("unbalance_gain", law.unbalance_gain);
  most_unbalance = sheet.number("most_unbalance", std::sin(angle), "the jump of a negative sequence of 0.5 pu");

  on_voltage = sheet.vector("on_voltage", law.on_voltage);
  on_unbalance = sheet.vector("on_unbalance", law.on_unbalance);
  on_ramp = sheet.number("on_ramp", law.on_ramp);
  on_i1 = sheet.number("on_i1", law.on_states[0]);
  on_i2 = sheet.number("on_i2", law.on_states[law.on_states.size() - 1]);
  if (waits) on_queued = sheet.number("on_queued", law.on_queue[0]);
  if (waits_twice) on_queued_next = sheet.number("on_queued_next", law.on_queue[1]);
  if (!observes) return;
  on_capacitor = sheet.number("on_capacitor", law.on_states[1]);
  capacitor_by_i1 = sheet.number("capacitor_by_i1", law.a(1, 0));
  capacitor_kept = sheet.number("capacitor_kept", law.a(1, 1));
  capacitor_by_i2 = sheet.number("capacitor_by_i2", law.a(1, 2));
  capacitor_by_bridge = sheet.number("capacitor_by_bridge", law.by_bridge[1]);
  capacitor_by_ramp = sheet.number("capacitor_by_ramp", law.by_ramp[1]);
  capacitor_by_voltage = sheet.vector("capacitor_by_voltage", law.by_voltage[1]);
  grid_side_impedance = sheet.vector("grid_side_impedance", {filter.r2, filter.x2});
  damping_resistance = sheet.number("damping_resistance", filter.rd);
}

}  // namespace faultline::models::laws
