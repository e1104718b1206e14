#include "models/converter/dead_time.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "engine/circuit/topology.hpp"

namespace faultline::models {
namespace {

/// How fast a bridge's current first answers its voltage, in 1/H, in the circuit as it starts.
double inverse_inductance(const engine::Drive& drive, const Expression& current_a, Assembly& assembly) {
  using Shared = std::shared_ptr<const engine::Topology>;
  const engine::Circuit& circuit = assembly.circuit();
  if (assembly.find<Shared>({}) == nullptr)
    assembly.offer<Shared>({}, std::make_shared<engine::Topology>(circuit, circuit.initial_switches()));
  const engine::Topology& topology = **assembly.find<Shared>({});
  std::vector<double> storage(circuit.storage_size());
  std::vector<double> drives(circuit.drive_size());
  std::vector<double> values(circuit.unknowns() + drives.size());
  drive.set(drives.data(), 1);
  topology.solve(storage.data(), drives.data(), values.data());
  topology.rates().multiply(values.data(), storage.data());
  drive.set(drives.data(), 0);
  topology.solve(storage.data(), drives.data(), values.data());
  return std::max(0.0, engine::to_rows(circuit, {current_a}).dot(0, values.data()));
}

/// How far a leg's current is above its mean at the leg's falling edge, and below it at the rising one, in units of
/// half the DC voltage times half the carrier's period over the inductance.
double ripple_at_edges(const Phases& m, int leg) {
  const double duty = (1 + m[leg]) / 2;
  double area = 0;
  for (const double other : m) area += (2 * std::max(0.0, duty - (1 + other) / 2) - duty * (m[leg] - other)) / 3;
  return area;
}

}  // namespace

Gates::Gates(Legs legs, const Bridge& bridge, double dead_time, double carrier, engine::System& system)
    : legs_(std::move(legs)),
      bridge_(bridge),
      dead_time_(dead_time),
      carrier_(carrier),
      period_(1 / carrier),
      clear_current_(0.01 * system.current_scale),
      memory_(system.add_memory<Memory>("gates")) {}

double Gates::age(double kept, double time) const {
  // Instants are at most half a period apart, and a gap is shorter than a quarter.
  const double age = in_period(time - kept);
  return age > 0.75 * period_ ? age - period_ : age;
}

bool Gates::order(engine::Frame& frame, const Phases& levels) const {
  Memory& kept = memory_(frame);
  if (bridge_.blocked(frame) != 0) {
    kept = {};
    return false;
  }
  const double tolerance = 2 * engine::time_tolerance(frame.time);
  bool changed = false;
  for (int leg = 0; leg < 3; ++leg) {
    const double reversal = std::exchange(kept.reversal[leg], -1);
    if (reversal >= 0 && in_period(frame.time - reversal + tolerance) < period_ / 2) {
      kept.level[leg] = -kept.level[leg];
      kept.since[leg] = reversal;
    }
    if (kept.level[leg] == -levels[leg] && levels[leg] != 0) kept.since[leg] = in_period(frame.time);
    kept.level[leg] = levels[leg];
    if (kept.since[leg] >= 0 && age(kept.since[leg], frame.time) >= dead_time_ - tolerance) kept.since[leg] = -1;
    changed |= kept.since[leg] >= 0 ? legs_.turn_off(frame, leg) : legs_.turn_on(frame, leg, levels[leg]);
  }
  legs_.apply(frame);
  return changed;
}

double Gates::plan(engine::Frame& frame, const Phases& reversals, double until, std::vector<engine::Edge>& edges,
                   const engine::Preview& preview) const {
  Memory& kept = memory_(frame);
  const double tolerance = engine::time_tolerance(until);
  std::array<Gap, 3> gaps;
  std::size_t count = 0;
  double first = until;
  for (const int leg : Bridge::in_order(reversals)) {
    if (kept.since[leg] >= 0) first = std::min(first, frame.time + dead_time_ - age(kept.since[leg], frame.time));
    if (reversals[leg] >= until - tolerance) continue;
    first = std::min(first, reversals[leg]);
    kept.reversal[leg] = in_period(reversals[leg]);
    gaps[count++] = {reversals[leg], leg, legs_.current(frame, leg) > 0};
  }
  if (preview && count > 0 && !legs_.any_off(frame))
    return plan_gaps(frame, std::span(gaps).first(count), until, edges, preview);
  return first < until - tolerance ? first : until;
}

/// Where a current keeps its sign through a gap, the gap is just an edge at its start or at its end. The step ends
/// at the first gap for which the preview does not show that, and the diodes take over.
double Gates::plan_gaps(const engine::Frame& frame, std::span<Gap> gaps, double until, std::vector<engine::Edge>& edges,
                        const engine::Preview& preview) const {
  const Phases& level = memory_(frame).level;
  const auto cut_at = [&](std::size_t gap) {
    while (gap > 0 && gaps[gap - 1].start + dead_time_ >= gaps[gap].start - engine::time_tolerance(until)) --gap;
    until = gaps[gap].start;
    gaps = gaps.first(gap);
  };
  if (gaps.back().start + dead_time_ >= until - engine::time_tolerance(until)) cut_at(gaps.size() - 1);
  std::array<double, 6> times{};
  std::array<Complex, 6> currents;
  for (std::size_t k = 0; k < 2 * gaps.size(); ++k) times[k] = gaps[k / 2].start + (k % 2 == 0 ? 0 : dead_time_);
  for (int attempt = 0;; ++attempt) {
    edges.clear();  // there is a preview only for a lone modulator
    Phases moves{engine::never, engine::never, engine::never};
    for (const auto& [start, leg, outwards] : gaps)
      moves[leg] = outwards == (level[leg] > 0) ? start : start + dead_time_;
    bridge_.add_edges(moves, level, engine::never, edges);
    if (gaps.empty()) return until;
    preview(edges, std::span(times).first(2 * gaps.size()), currents.data());
    bool misjudged = false;
    for (std::size_t gap = 0; gap < gaps.size(); ++gap) {
      double low = engine::never;
      double high = -engine::never;
      for (std::size_t k = 0; k < 2 * gaps.size(); ++k) {
        if (times[k] < times[2 * gap] || times[k] > times[2 * gap + 1]) continue;
        const double current =
            Phases{currents[k].real(), currents[k].imag(), -currents[k].real() - currents[k].imag()}[gaps[gap].leg];
        low = std::min(low, current);
        high = std::max(high, current);
      }
      const bool outwards = low > clear_current_;
      const bool clear = outwards || high < -clear_current_;
      if (clear && outwards == gaps[gap].outwards) continue;
      misjudged = true;
      gaps[gap].outwards = outwards;
      if (!clear || attempt >= 2) cut_at(gap);
    }
    if (!misjudged) return until;
  }
}

void add_mean_dead_time(const Component& vsc, const Bridge& bridge, const engine::Drive& loss,
                        const std::vector<Expression>& currents, std::function<Phases(const engine::Frame&)> request,
                        Assembly& assembly) {
  engine::System& system = assembly.system();
  const double half_period = 1 / (2 * vsc.parameters.number("carrier"));
  const double share = vsc.parameters.number("dead_time") / half_period;
  const engine::Slice feedback = system.add_feedback(currents);
  const auto per_henry = system.add_memory("inverse_inductance");
  assembly.final_checks.emplace_back([=, &assembly] {
    per_henry({.memory = assembly.system().memory.data()}) = inverse_inductance(loss, currents[0], assembly);
  });
  const auto sample = [=, request = std::move(request),
                       least_width = 1e-6 * system.current_scale](engine::Frame& frame) {
    if (bridge.blocked(frame) != 0) return;
    Phases m = request(frame);
    for (double& value : m) value = Bridge::clamp(value);
    const double swing = bridge.dc_voltage(frame) / 2 * half_period * per_henry(frame);
    // A current that is this near to zero gets there within the gap, and only a part of the gap counts.
    const double width = std::max(2.0 / 3 * share * swing, least_width);
    Phases change{};
    for (int leg = 0; leg < 3; ++leg) {
      if (std::abs(m[leg]) == 1) continue;  // it does not switch
      const double current = frame.feedback[feedback.first + leg];
      const double ripple = swing * ripple_at_edges(m, leg);
      const double sign = (Bridge::clamp((current - ripple) / width) + Bridge::clamp((current + ripple) / width)) / 2;
      change[leg] = Bridge::clamp(m[leg] - share * sign) - m[leg];
    }
    loss.set(frame.drives, bridge.half_vdc * to_vector(change));
  };
  system.samplers.push_back({half_period, sample});
  system.held_states.push_back({vsc.name, "dead_time", {loss.offset, 2}});
}

}  // namespace faultline::models
