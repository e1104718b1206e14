#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/network/impedance.hpp"
#include "models/network/playback.hpp"
#include "models/network/source_waveform.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

/// Sets the drives to the cubic through four points of the piece that starts now, and returns when it ends.
double follow(const SourceWaveform& waveform, const std::vector<engine::Drive>& drives, engine::Frame& frame) {
  const double next = waveform.next_break(frame.time);
  const double h = next == engine::never ? 1 : (next - frame.time) / 3;
  const double within = frame.time + 1.5 * h;
  const Complex carrier = std::polar(1.0, waveform.omega() * frame.time);
  std::array<SourceWaveform::Sequences, 4> points;
  for (int k = 0; k <= drives.front().degree; ++k) points[k] = waveform.at(frame.time + k * h, within);
  for (std::size_t s = 0; s < drives.size(); ++s) {
    drives[s].set(frame.drives, carrier * points[0][s]);
    if (drives[s].degree == 0) continue;
    const Complex first = points[1][s] - points[0][s];
    const Complex second = points[2][s] - points[1][s] - first;
    const Complex third = points[3][s] - points[0][s] - 3.0 * (points[2][s] - points[1][s]);
    drives[s].set(frame.drives, carrier * (first - second / 2.0 + third / 3.0) / h, 1);
    drives[s].set(frame.drives, carrier * (second - third) / (h * h), 2);
    drives[s].set(frame.drives, carrier * third / (h * h * h), 3);
  }
  return next;
}

ThreePhase add_sinusoid(const std::shared_ptr<const SourceWaveform>& waveform, engine::System& system) {
  std::vector<engine::Drive> drives(waveform->balanced() ? 1 : 3);
  for (engine::Drive& drive : drives) drive = system.circuit.add_drive(waveform->omega(), waveform->stepwise() ? 0 : 3);
  system.initialisers.emplace_back([=](engine::Frame& frame) {
    drives[0].set(frame.drives, waveform->at(frame.time, -1)[0] * std::polar(1.0, waveform->omega() * frame.time));
  });
  if (const double first = waveform->next_break(-1); first != engine::never)
    system.actions.push_back({first, [=](engine::Frame& frame) { return follow(*waveform, drives, frame); }});
  if (drives.size() == 1) return ThreePhase::from_vector(drives[0].real(), drives[0].imag());
  return ThreePhase::from_vector(drives[0].real() + drives[1].real(), drives[0].imag() - drives[1].imag(),
                                 drives[2].real());
}

void build(const Component& source, Assembly& assembly) {
  const ThreePhase terminal = assembly.bus(source, "bus");
  const auto waveform = std::make_shared<const SourceWaveform>(source, assembly);
  assembly.energise(source, waveform->voltage());
  // A cubic is fitted up to the next break, which may be a sag's start.
  if (!waveform->stepwise() && !assembly.users(source, "sag").empty())
    assembly.model.foreshadowed = std::min(assembly.model.foreshadowed, waveform->next_break(-1));
  const bool replays = source.parameters.has("replay");
  if (replays && waveform->next_break(-1) != engine::never)
    throw InputError(source.parameters.where("replay"),
                     fmt::format("'{}' replays a record, so it can have no events or sags", source.name));
  ThreePhase emf = replays ? add_playback(source, std::sqrt(2.0 / 3) * waveform->voltage(), waveform->omega(), assembly)
                           : add_sinusoid(waveform, assembly.system());
  if (source.name == assembly.options.scanning_source) {
    for (const double omega : assembly.options.tones) {
      const engine::Drive& tone = assembly.model.tones.emplace_back(assembly.circuit().add_drive(omega));
      emf += ThreePhase::from_vector(tone.real(), tone.imag());
    }
  }
  const engine::Setting impedance = series_impedance(assembly.description, source, waveform->voltage());
  assembly.add_signal(source.name, "i", "A", assembly.add_elements(emf - terminal, impedance, impedance).phases());
  if (!replays) assembly.offer<std::shared_ptr<const Rotation>>(source.name, waveform);
}

}  // namespace

ComponentType source_type() {
  using namespace declare;
  std::vector<Key> keys = series_impedance_keys();
  keys.insert(keys.begin(),
              {bus("bus", "where it is connected"),
               settable(quantity("voltage", "line-to-line RMS; by default the base", Dimension::voltage, non_negative)),
               settable(quantity("frequency", "by default the base", Dimension::frequency, {0, 1e5, true})),
               settable(quantity("phase", "angle of phase a at t = 0", Dimension::angle, {}, "0")),
               settable(quantity("rocof", "rate of change of frequency", Dimension::rocof, {-1e4, 1e4}, "0"))});
  keys.push_back(replay_key());
  return {"source",
          "A grounded three-phase voltage behind an impedance.",
          keys,
          {{"i", "A", "current into the bus"}},
          build};
}

}  // namespace faultline::models
