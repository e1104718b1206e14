#include "models/network/source_waveform.hpp"

#include <algorithm>
#include <cmath>

namespace faultline::models {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;
const double peak_per_rms = std::sqrt(2.0 / 3);

double retained(const std::vector<std::pair<double, double>>& profile, double time, double within) {
  const auto after = std::ranges::upper_bound(profile, within, {}, &std::pair<double, double>::first);
  if (after == profile.end()) return profile.back().second;
  const auto& [start, value] = *(after - 1);
  return value + (after->second - value) * (time - start) / (after->first - start);
}

/// Two phases without ground are drawn towards each other. Otherwise each listed phase is scaled on its own.
void distort(std::array<Complex, 3>& phasors, const std::string& phases, Complex factor) {
  if (phases.size() == 2 && !phases.ends_with('g')) {
    Complex& first = phasors[phases[0] - 'a'];
    Complex& second = phasors[phases[1] - 'a'];
    const Complex loss = (1.0 - factor) * (first - second) / 2.0;
    first -= loss;
    second += loss;
    return;
  }
  for (const char letter : phases)
    if (letter != 'g') phasors[letter - 'a'] *= factor;
}

}  // namespace

SourceWaveform::SourceWaveform(const Component& source, Assembly& assembly) {
  const Parameters& keys = source.parameters;
  const Base base = keys.has("voltage") && keys.has("frequency") ? Base{} : assembly.description.base_for(source);
  voltage_ = keys.number_or("voltage", base.voltage);
  stages_.push_back({-engine::never, peak_per_rms * voltage_, keys.number("phase"), 0,
                     two_pi * keys.number_or("frequency", base.frequency), 0});
  const auto change = [&](double time, const std::string& key, double value) {
    Stage next = stages_.back();
    next.drift = drift(stages_.back(), time);
    next.omega = omega(time);
    next.start = time;
    if (key == "voltage") next.peak = peak_per_rms * value;
    if (key == "phase") next.phase = value;
    if (key == "frequency") next.omega = two_pi * value;
    if (key == "rocof") next.acceleration = two_pi * value;
    stages_.push_back(next);
    breaks_.push_back(time);
  };
  if (keys.number("rocof") != 0) change(0, "rocof", keys.number("rocof"));
  for (const Change* event : assembly.changes(source)) change(event->time, event->key, std::get<double>(event->value));
  for (const Component* sag : assembly.users(source, "sag")) add_sag(*sag, assembly);
  std::ranges::sort(breaks_);
}

void SourceWaveform::add_sag(const Component& sag, Assembly& assembly) {
  const Parameters& keys = sag.parameters;
  const double start = keys.number("start");
  Sag added{start, start + keys.number_or("duration", engine::never), keys.text("phases"), keys.number("phase_jump")};
  if (added.phases == "g") throw InputError(keys.where("phases"), "a sag needs at least one of the phases a, b and c");
  if (keys.has("profile")) {
    for (const Parameters& point : keys.groups("profile")) {
      const double time = start + point.number("after");
      if (!added.profile.empty() && time < added.profile.back().first)
        throw InputError(point.where("after"), "the points of a profile must be in order of time");
      added.profile.emplace_back(time, point.number("voltage"));
    }
  }
  const double first =
      keys.given("voltage") || added.profile.empty() ? keys.number("voltage") : added.profile.front().second;
  added.profile.insert(added.profile.begin(), {start, first});
  for (const auto& [time, voltage] : added.profile) breaks_.push_back(time);
  breaks_.push_back(added.end);
  assembly.add_disturbance(sag, start, added.end);
  sags_.push_back(std::move(added));
}

bool SourceWaveform::balanced() const {
  return std::ranges::all_of(sags_, [](const Sag& sag) { return sag.phases.starts_with("abc"); });
}

bool SourceWaveform::stepwise() const {
  return std::ranges::all_of(stages_, [&](const Stage& s) { return s.omega == omega() && s.acceleration == 0; }) &&
         std::ranges::all_of(sags_, [](const Sag& sag) { return sag.profile.size() == 1; });
}

const SourceWaveform::Stage& SourceWaveform::stage(double time) const {
  return *(std::ranges::upper_bound(stages_, time, {}, &Stage::start) - 1);
}

double SourceWaveform::drift(const Stage& stage, double time) const {
  if (&stage == &stages_.front()) return 0;
  const double age = time - stage.start;
  return stage.drift + (stage.omega - omega() + stage.acceleration * age / 2) * age;
}

double SourceWaveform::angle(double time) const {
  const auto jumped = [&](const Sag& sag) { return sag.phase_jump != 0 && time >= sag.start && time < sag.end; };
  const Complex forward = std::ranges::any_of(sags_, jumped) ? at(time, time)[0] : 0;
  return omega() * time + (forward != 0.0 ? std::arg(forward) : stage(time).phase + drift(stage(time), time));
}

double SourceWaveform::omega(double time) const {
  const Stage& now = stage(time);
  return now.acceleration == 0 ? now.omega : now.omega + now.acceleration * (time - now.start);
}

SourceWaveform::Sequences SourceWaveform::at(double time, double within) const {
  const Stage& now = stage(within);
  std::array<Complex, 3> phasors{std::conj(phase_axis[0]), std::conj(phase_axis[1]), std::conj(phase_axis[2])};
  for (const Sag& sag : sags_)
    if (within >= sag.start && within < sag.end)
      distort(phasors, sag.phases, retained(sag.profile, time, within) * std::polar(1.0, sag.phase_jump));
  const Complex third = std::polar(now.peak / 3, now.phase + drift(now, time));
  Sequences sequences{};
  for (int phase = 0; phase < 3; ++phase) {
    sequences[0] += third * phasors[phase] * phase_axis[phase];
    sequences[1] += third * phasors[phase] * std::conj(phase_axis[phase]);
    sequences[2] += third * phasors[phase];
  }
  return sequences;
}

double SourceWaveform::next_break(double time) const {
  const double after = time + 2 * engine::time_tolerance(time);
  const auto found = std::ranges::upper_bound(breaks_, after);
  const double next = found == breaks_.end() ? engine::never : *found;
  const double slip = std::abs(omega(after) - omega()) + std::sqrt(std::abs(stage(after).acceleration));
  if (slip == 0) return next;
  double piece = 2e-3;
  while (piece * slip > 0.02) piece /= 2;
  return std::min(next, (std::floor(after / piece) + 1) * piece);
}

}  // namespace faultline::models
