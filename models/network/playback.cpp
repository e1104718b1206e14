#include "models/network/playback.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "models/network/record_survey.hpp"

namespace faultline::models {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;

/// The space vector and the zero sequence.
std::array<Complex, 2> parts_of(const Phases& volts) {
  return {to_vector(volts), (volts[0] + volts[1] + volts[2]) / 3};
}

/// The positive-, negative- and zero-sequence phasors of the first cycle.
std::array<Complex, 3> first_cycle(const Interpolant& record, double omega) {
  constexpr int points = 256;
  std::array<Complex, 3> phasors{};
  for (int k = 0; k < points; ++k) {
    const double angle = two_pi * (k + 0.5) / points;
    const Complex back = std::polar(1.0 / points, -angle);
    const auto [vector, zero] = parts_of(record.at(angle / omega));
    phasors[0] += vector * back;
    phasors[1] += std::conj(vector) * back;
    phasors[2] += 2.0 * zero * back;
  }
  return phasors;
}

/// What the record's volts are multiplied by. A 220 kV record on a 400 V converter is a forgotten scale, not a study.
double checked_gain(const Recording& recording, const Parameters& replay, double nominal_peak) {
  const double source_rms = nominal_peak * std::sqrt(1.5);
  const double gain = replay.has("nominal") ? source_rms / replay.number("nominal") : 1;
  double peak = 0;
  double squares = 0;
  for (const auto& phase : recording.volts) {
    for (const double value : phase) {
      peak = std::max(peak, std::abs(gain * value));
      squares += std::pow(gain * value, 2);
    }
  }
  if (!std::isfinite(squares)) throw InputError(replay.where(), "the scaled voltages are too large to simulate");
  const double line_rms = std::sqrt(squares / static_cast<double>(recording.time.size()));
  if (replay.has("scale") || nominal_peak <= 0 || (line_rms < 3 * source_rms && peak > 0.3 * nominal_peak)) return gain;
  throw InputError(replay.where(replay.has("nominal") ? "nominal" : "file"),
                   fmt::format("the record holds about {:.4g} V between lines, on the primary side, against a nominal "
                               "{:.4g} V. Give the voltage of the recorded bus as 'nominal', or a 'scale'",
                               line_rms / gain, replay.number_or("nominal", source_rms)));
}

/// In the simulation's time.
Interval written_disturbance(const Parameters& replay, const Recording& recording) {
  const Location& where = replay.where("disturbance");
  const std::vector<double>& span = replay.numbers("disturbance");
  if (span.size() != 2 || span[0] >= span[1]) throw InputError(where, "expected [FROM, TO], with FROM before TO");
  const double end = recording.start + recording.time.back();
  if (span[0] < recording.start - 1e-9 || span[0] >= end)
    throw InputError(where, fmt::format("the disturbance must start within what is replayed, which in the record's "
                                        "time is {:.6g} s to {:.6g} s",
                                        recording.start, end));
  return {std::max(0.0, span[0] - recording.start), span[1] - recording.start};
}

/// The frequency of the steady start, with a warning if the record's is not the base's. Sources that start together
/// need one frequency, so only a lone source takes its record's unasked.
double starting_omega(const Component& source, double recorded, double own, Assembly& assembly) {
  const auto differs = [&](double omega) { return std::abs(recorded - omega) > 0.0015 * omega; };
  const Description& description = assembly.description;
  const bool alone = std::ranges::none_of(description.components, [&](const auto& entry) {
    return entry.first != source.name &&
           (entry.second.type == source.type || entry.second.parameters.has("modulation"));
  });
  const double hertz = std::round(100 * recorded / two_pi) / 100;
  const bool adopts = differs(own) && alone && !source.parameters.has("frequency") && hertz > 0;
  const bool off_base = description.base && differs(description.base->omega());
  if (off_base || differs(own))
    assembly.warn(
        source.parameters.where("replay"),
        fmt::format("the record's frequency is {:g} Hz, not the {}'s {:g} Hz. It is played as recorded{}", hertz,
                    off_base ? "base" : "source", off_base ? description.base->frequency : own / two_pi,
                    differs(own) && !adopts && assembly.options.steady_start
                        ? fmt::format(", but the steady start is at this source's 'frequency', {:g} Hz", own / two_pi)
                        : ""));
  return adopts ? two_pi * hertz : own;
}

ThreePhase add_drives(const std::shared_ptr<const Interpolant>& record, double omega, const Location& where,
                      Assembly& assembly) {
  engine::System& system = assembly.system();
  const std::array<engine::Drive, 2> cubic{system.circuit.add_drive(0, 3), system.circuit.add_drive(0, 3)};
  ThreePhase voltage = ThreePhase::from_vector(cubic[0].real(), cubic[0].imag(), cubic[1].real());
  std::vector<engine::Drive> waves;
  if (assembly.options.steady_start) {
    if (omega * record->length() < two_pi * 0.999)
      throw InputError(where,
                       "a steady start needs a whole cycle of the record: widen the window or use 'start: zero'");
    waves = {system.circuit.add_drive(omega), system.circuit.add_drive(omega), system.circuit.add_drive(omega)};
    voltage +=
        ThreePhase::from_vector(waves[0].real() + waves[1].real(), waves[0].imag() - waves[1].imag(), waves[2].real());
    const std::array<Complex, 3> phasors = first_cycle(*record, omega);
    system.initialisers.emplace_back([=](engine::Frame& frame) {
      for (int k = 0; k < 3; ++k) waves[k].set(frame.drives, phasors[k] * std::polar(1.0, omega * frame.time));
    });
  }
  system.actions.push_back({0, [=](engine::Frame& frame) {
                              for (const engine::Drive& wave : waves) wave.set(frame.drives, 0);
                              const std::array<Phases, 4> terms = record->terms(frame.time);
                              for (int k = 0; k < 4; ++k) {
                                const auto [vector, zero] = parts_of(terms[k]);
                                cubic[0].set(frame.drives, vector, k);
                                cubic[1].set(frame.drives, zero, k);
                              }
                              return record->next_piece(frame.time);
                            }});
  return voltage;
}

}  // namespace

Key replay_key() {
  std::vector<Key> children{
      {.name = "file",
       .help = "a COMTRADE record (.cfg or .cff), a CSV file or a result",
       .kind = Kind::path,
       .required = true},
      {.name = "channels",
       .help = "the voltages of phases a, b and c, by name or number",
       .kind = Kind::names,
       .required = true},
      {.name = "window",
       .help = "[FROM, TO] in the record's time; FROM is the simulation's time 0. The whole record if left out",
       .kind = Kind::numbers,
       .dimension = Dimension::time},
      {.name = "nominal",
       .help = "the recorded bus's primary voltage, line-to-line RMS, which is scaled to the source's voltage",
       .dimension = Dimension::voltage,
       .range = positive},
      {.name = "scale", .help = "instead of nominal: simulation volts for one unit of the channels as they are stored"},
      {.name = "measured",
       .help = "phase: to ground; line: the channels are ab, bc and, if recorded, ca",
       .kind = Kind::choice,
       .fallback = "phase",
       .choices = {"phase", "line"}},
      {.name = "disturbance",
       .help = "[FROM, TO] in the record's time: the fault that metrics judge. By default it is found from the voltage",
       .kind = Kind::numbers,
       .dimension = Dimension::time,
       .range = unbounded},
  };
  return {.name = "replay",
          .help = "recorded voltages to play in place of the sinusoid",
          .kind = Kind::group,
          .children = std::move(children),
          .names_record = true};
}

ThreePhase add_playback(const Component& source, double nominal_peak, double omega, Assembly& assembly) {
  const Location& where = source.parameters.where("replay");
  const Parameters& replay = source.parameters.group("replay");
  const Recording& recording = replay.recording();
  const double gain = checked_gain(recording, replay, nominal_peak);
  const double rough = rough_omega(recording, omega);
  const auto record = std::make_shared<const Interpolant>(recording, gain, rough);
  const double stop = assembly.options.stop;
  if (stop > record->end() + 1e-3 * (record->end() - record->length()) + engine::time_tolerance(stop) ||
      record->end() <= 0)
    throw InputError(where, fmt::format("the replay ends after {:.6g} s, but the simulation runs for {:.6g} s: shorten "
                                        "'simulation.stop' or widen the window",
                                        record->length(), stop));

  const auto survey = std::make_shared<const RecordSurvey>(*record, rough);
  assembly.offer<std::shared_ptr<const Rotation>>(source.name, survey);
  if (survey->reversed())
    assembly.warn(replay.where("channels"),
                  "the record is negative sequence: its phases turn in the order a, c, b. Swap two of the 'channels'");
  const Interval fault = replay.has("disturbance") ? written_disturbance(replay, recording)
                                                   : survey->disturbance(*record, nominal_peak, stop);
  if (fault.start < stop)
    assembly.add_disturbance(source, fault.start, fault.end);
  else if (replay.has("disturbance") && stop > 0)
    assembly.warn(replay.where("disturbance"), "the run stops before the disturbance starts");
  return add_drives(record, starting_omega(source, survey->initial_omega(), omega, assembly), where, assembly);
}

}  // namespace faultline::models
