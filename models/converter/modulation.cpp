#include "models/converter/modulation.hpp"

#include <algorithm>
#include <cmath>

namespace faultline::models {
namespace {

using std::numbers::pi;

/// The half period of the carrier that starts at or contains `time`. The carrier rises in the even ones.
long half_period_at(double time, double rate) {
  const double position = (time + 2 * engine::time_tolerance(time)) * rate;
  const auto whole = static_cast<long>(position);
  return position < static_cast<double>(whole) ? whole - 1 : whole;
}

/// Over a range of angles each leg is either clamped or a sinusoid: m = Re(swing exp(j angle)) + level.
struct Arc {
  double start = 0;
  double end = 0;
  std::array<Complex, 3> swing;
  Phases level{};
};

std::array<Complex, 3> unclamped_swings(const Bridge& bridge, double amplitude, double angle) {
  std::array<Complex, 3> swings;
  const Phases m = to_phases(std::polar(1.0, angle));
  int middle = 0;
  for (int leg = 0; leg < 3; ++leg) {
    swings[leg] = amplitude * std::conj(phase_axis[leg]);
    if (std::abs(m[leg]) < std::abs(m[middle])) middle = leg;
  }
  const Complex injected = bridge.space_vector ? swings[middle] / 2.0 : 0;
  for (Complex& swing : swings) swing += injected;
  return swings;
}

std::vector<Arc> overmodulated_arcs(const Bridge& bridge, double amplitude) {
  std::vector<double> cuts{2 * pi};
  for (int sector = 0; sector < 6; ++sector) {
    cuts.push_back(sector * pi / 3);
    for (const Complex swing : unclamped_swings(bridge, amplitude, (sector + 0.5) * pi / 3)) {
      if (std::abs(swing) <= 1) continue;
      const double half_width = std::acos(1 / std::abs(swing));
      for (const double offset : {-half_width, half_width, pi - half_width, pi + half_width})
        cuts.push_back(std::fmod(offset - std::arg(swing) + 4 * pi, 2 * pi));
    }
  }
  std::ranges::sort(cuts);
  std::vector<Arc> arcs;
  for (std::size_t k = 1; k < cuts.size(); ++k) {
    const double start = arcs.empty() ? 0 : arcs.back().end;
    if (cuts[k] - start < 1e-7) continue;
    const double middle = (start + cuts[k]) / 2;
    Arc arc{start, cuts[k], unclamped_swings(bridge, amplitude, middle)};
    for (int leg = 0; leg < 3; ++leg) {
      const double m = (arc.swing[leg] * std::polar(1.0, middle)).real();
      if (std::abs(m) <= 1) continue;
      arc.level[leg] = Bridge::clamp(m);
      arc.swing[leg] = 0;
    }
    arcs.push_back(arc);
  }
  arcs.back().end = 2 * pi;
  return arcs;
}

/// A held modulation against the carrier, from an instant to the end of its half period.
struct Comparison {
  Phases level;
  Phases reversal;  ///< `never` if it has passed
};

Comparison compare(const Bridge& bridge, double rate, const engine::Frame& frame, double tolerance) {
  const long half = half_period_at(frame.time, rate);
  const double before = half % 2 == 0 ? 1 : -1;  // a leg's level until its edge
  Comparison found{};
  for (int leg = 0; leg < 3; ++leg) {
    const double m = Bridge::clamp(bridge.request(frame)[leg]);
    const double time = (static_cast<double>(half) + (1 + before * m) / 2) * (1 / rate);
    // A controller that has diverged asks for NaN, which must make no edge. The run's own check reports it.
    const bool passed = !(time > frame.time + tolerance);
    found.level[leg] = passed ? -before : before;
    found.reversal[leg] = passed ? engine::never : time;
  }
  return found;
}

}  // namespace

void add_sampled_pwm(const Bridge& bridge, double carrier, const std::optional<Gates>& gates, engine::System& system) {
  const double rate = 2 * carrier;
  system.samplers.push_back({1 / rate, {}});
  if (gates) {
    const auto now = [bridge, rate](const engine::Frame& frame) {
      return compare(bridge, rate, frame, 2 * engine::time_tolerance(frame.time));
    };
    const auto plan = [bridge, now, gates = *gates](engine::Frame& frame, double until,
                                                    std::vector<engine::Edge>& edges, const engine::Preview& preview) {
      return bridge.blocked(frame) != 0 ? until : gates.plan(frame, now(frame).reversal, until, edges, preview);
    };
    const auto gate = [now, gates = *gates](engine::Frame& frame) { return gates.order(frame, now(frame).level); };
    system.modulators.push_back({bridge.drive, 3, plan, gate, gates->previewed()});
    return;
  }
  const auto plan = [bridge, rate](engine::Frame& frame, double until, std::vector<engine::Edge>& edges,
                                   const engine::Preview& /*preview*/) {
    if (bridge.blocked(frame) != 0) return until;
    const double tolerance = engine::time_tolerance(until);
    const auto [level, reversal] = compare(bridge, rate, frame, tolerance);
    bridge.add_edges(reversal, level, until - tolerance, edges);
    bridge.drive.set(frame.drives, bridge.half_vdc * to_vector(level));
    return until;
  };
  system.modulators.push_back({bridge.drive, 3, plan});
}

Resume add_natural_pwm(const std::string& name, const Bridge& bridge, double carrier, const std::optional<Gates>& gates,
                       engine::System& system) {
  constexpr double hysteresis = 1e-9;  // so that rounding cannot undo an edge
  system.samplers.push_back({1 / (2 * carrier), {}});
  const auto levels = system.add_memory("levels", Phases{1, 1, 1});
  const auto armed = system.add_memory("armed", 1.0);
  const auto follow = [=](engine::Frame& frame) {
    if (gates) return gates->order(frame, levels(frame));
    bridge.drive.set(frame.drives, bridge.half_vdc * to_vector(levels(frame)));
    return false;
  };
  for (int leg = 0; leg < 3; ++leg) {
    const auto margin = [=](const engine::Frame& frame) {
      if (bridge.blocked(frame) != 0) return 1.0;
      const double cycles = frame.time * carrier;
      const double triangle = 4 * std::abs(cycles - std::round(cycles)) - 1;
      return levels(frame)[leg] * (Bridge::clamp(bridge.request(frame)[leg]) - triangle) + hysteresis;
    };
    const auto fire = [=](engine::Frame& frame) {
      levels(frame)[leg] *= -1;
      follow(frame);
    };
    system.guards.push_back({name, armed, margin, fire});
  }
  if (!gates) return follow;
  const auto plan = [bridge, gates = *gates](engine::Frame& frame, double until, std::vector<engine::Edge>& edges,
                                             const engine::Preview& /*preview*/) {
    constexpr Phases unknown{engine::never, engine::never, engine::never};
    return bridge.blocked(frame) != 0 ? until : gates.plan(frame, unknown, until, edges, {});
  };
  system.modulators.push_back({bridge.drive, 0, plan, follow});
  return follow;
}

Resume add_continuous_modulation(const std::string& name, const Bridge& bridge, const OpenLoop& modulation,
                                 engine::System& system, std::vector<engine::Link::Tap>& waves) {
  const engine::Drive forward = system.circuit.add_drive(modulation.omega);
  waves.push_back({forward});
  if (std::abs(modulation.phasor) <= bridge.reach()) {
    return system.initialisers.emplace_back(
        [=](engine::Frame& frame) { forward.set(frame.drives, bridge.half_vdc * modulation.at(frame.time)); });
  }

  // Clamped legs make the vector piecewise a forward and a backward rotation and a constant.
  const engine::Drive backward = system.circuit.add_drive(modulation.omega);
  waves.push_back({.nominal = backward, .mirror = -1});
  const std::vector<Arc> arcs = overmodulated_arcs(bridge, std::abs(modulation.phasor));
  const auto present = system.add_memory("arc");
  const auto angle_at = [modulation](double time) { return std::arg(modulation.phasor) + modulation.omega * time; };
  const auto enter = [=](engine::Frame& frame) {
    const double angle = angle_at(frame.time);
    const double wrapped = angle + 1e-9 - 2 * pi * std::floor((angle + 1e-9) / (2 * pi));
    const auto arc = std::min(std::ranges::upper_bound(arcs, wrapped, {}, &Arc::end), arcs.end() - 1);
    present(frame) = static_cast<double>(arc - arcs.begin());
    Complex forwards = 0;
    Complex backwards = 0;
    for (int leg = 0; leg < 3; ++leg) {
      forwards += arc->swing[leg] * phase_axis[leg];
      backwards += arc->swing[leg] * std::conj(phase_axis[leg]);
    }
    forward.set(frame.drives, forwards * std::polar(bridge.half_vdc / 3, angle));
    backward.set(frame.drives, backwards * std::polar(bridge.half_vdc / 3, angle));
    bridge.drive.set(frame.drives, bridge.half_vdc * to_vector(arc->level));
  };
  const auto margin = [=](const engine::Frame& frame) {
    if (bridge.blocked(frame) != 0) return 1.0;
    return std::sin(arcs[static_cast<std::size_t>(present(frame))].end - angle_at(frame.time));
  };
  system.initialisers.emplace_back(enter);
  system.guards.push_back({name, system.add_memory("armed", 1.0), margin, enter});
  // Not a pure sinusoid, so the steady state must be found by shooting, which a clock asks for.
  system.samplers.push_back({2 * pi / modulation.omega / 200, {}});
  return enter;
}

}  // namespace faultline::models
