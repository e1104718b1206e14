#include "models/converter/sensors.hpp"

#include <algorithm>
#include <cmath>

namespace faultline::models {
namespace {

/// Steele, Lea and Flood's SplitMix64, as a hash.
std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
  hash += (value + 1) * 0x9e3779b97f4a7c15U;
  hash = (hash ^ (hash >> 30U)) * 0xbf58476d1ce4e5b9U;
  hash = (hash ^ (hash >> 27U)) * 0x94d049bb133111ebU;
  return hash ^ (hash >> 31U);
}

}  // namespace

Sensors::Sensors(const ConverterRecord& converter, const std::array<ThreePhase, quantities>& measured, double period,
                 bool phases, engine::System& system)
    : period_(period), parts_(phases ? 3 : 2) {
  const SensorSettings settings = sensor_settings(converter, period);
  ideal_ = settings.ideal();
  noise_ = settings.noise;
  // The name keeps the converters of a plant from sharing their noise.
  seed_ = mix(0, settings.seed);
  for (const unsigned char letter : converter.controller.name) seed_ = mix(seed_, letter);

  feedback_ = system.add_feedback(std::vector<Expression>(parts_ * std::size_t{quantities}));
  if (phases && !ideal_) means_ = system.add_array("means", quantities);
  for (int quantity = 0; quantity < quantities; ++quantity) {
    const bool voltage = quantity == v || quantity == v_pll;
    Channel& channel = channels_[quantity];
    channel.filter = voltage ? settings.voltage : settings.current;
    channel.gain = channel.filter.gain(converter.base.omega());
    channel.lead = 1.0 / channel.gain;
    channel.kept = channel.filter.kept();
    while (measured[channel.sensor].modes[0] != measured[quantity].modes[0]) ++channel.sensor;

    const double unit = voltage ? converter.base.peak_voltage() : converter.base.peak_current();
    const auto [real, imag] = measured[quantity].vector(unit);
    std::vector<Expression> probes{real, imag};
    if (phases) probes.push_back(std::numbers::inv_sqrt3 / unit * measured[quantity].modes[ThreePhase::zero]);
    for (int part = 0; part < parts_; ++part) {
      if (channel.sensor != quantity) {
        probes[part] = system.feedback[place(channel.sensor, part)];
      } else if (!channel.filter.ideal()) {
        probes[part] = system.circuit.add_lag(probes[part], channel.filter.lag_bandwidth());
      }
      system.feedback[place(quantity, part)] = probes[part];
    }
    if (channel.sensor == quantity && channel.filter.window > 0) add_history(quantity, probes, system);
  }
}

void Sensors::add_history(int quantity, const std::vector<Expression>& probes, engine::System& system) {
  Channel& channel = channels_[quantity];
  const double window = channel.filter.window;
  channel.samples = static_cast<int>(std::ceil(window / period_ - 1e-6));
  channel.history = system.add_sampled_state("sensor", channel.samples * parts_);
  const double offset = channel.samples * period_ - window;
  channel.captures_at_sample = offset < 1e-6 * period_;
  if (!channel.captures_at_sample)
    system.samplers.push_back({period_, [*this, quantity](engine::Frame& frame) { capture(frame, quantity); }, offset});
  system.starters.emplace_back([probes, window, period = period_, history = channel.history](
                                   engine::Frame& frame, double omega, const engine::Phasors& phasors) {
    const auto parts = static_cast<int>(probes.size());
    for (int k = 0; k < history.count; ++k) {
      const int sample = k / parts;
      history(frame)[k] = (phasors(probes[k % parts]) * std::polar(1.0, omega * (sample * period - window))).real();
    }
  });
}

void Sensors::capture(const engine::Frame& frame, int quantity) const {
  const engine::Slice history = channels_[quantity].history;
  double* last = std::copy(history(frame) + parts_, history(frame) + history.count, history(frame));
  for (int part = 0; part < parts_; ++part) last[part] = frame.feedback[place(quantity, part)];
}

Sensors::Vectors Sensors::read(const engine::Frame& frame) const {
  Vectors vectors;
  for (int quantity = 0; quantity < quantities; ++quantity) {
    const Channel& channel = channels_[quantity];
    if (channel.sensor != quantity) {
      vectors[quantity] = vectors[channel.sensor];
      continue;
    }
    std::array<double, 3> values{};
    for (int part = 0; part < parts_; ++part) {
      values[part] = frame.feedback[place(quantity, part)];
      if (channel.samples > 0)
        values[part] = (values[part] - channel.kept * channel.history(frame)[part]) / (1 - channel.kept);
    }
    if (channel.captures_at_sample) capture(frame, quantity);
    if (means_.count > 0) means_(frame)[quantity] = values[2];
    vectors[quantity] = laws::from_complex(times(channel.lead, {values[0], values[1]}));
  }
  return vectors;
}

Complex Sensors::draw(const engine::Frame& frame, int stream) const {
  const std::uint64_t hash = mix(mix(seed_, std::llround(frame.time / period_)), stream);
  const auto uniform = [](std::uint64_t bits) { return (static_cast<double>(bits & 0xffffffffU) + 0.5) * 0x1p-32; };
  return std::polar(std::sqrt(-2 * std::log(uniform(hash))), 2 * std::numbers::pi * uniform(hash >> 32U));
}

// Independent noise in three phases is independent noise in the vector's parts and in the mean, of these sizes.
void Sensors::add_noise(const engine::Frame& frame, Vectors& vectors) const {
  if (noise_ == 0 || frame.settling) return;
  for (int quantity = 0; quantity < quantities; ++quantity) {
    const Channel& channel = channels_[quantity];
    if (channel.sensor != quantity) {
      vectors[quantity] = vectors[channel.sensor];
      continue;
    }
    const Complex noise = std::sqrt(2.0 / 3) * noise_ * draw(frame, quantity);
    vectors[quantity] = laws::add(vectors[quantity], laws::from_complex(times(channel.lead, noise)));
    if (means_.count > 0)
      means_(frame)[quantity] += std::numbers::inv_sqrt3 * noise_ * draw(frame, quantities + quantity).real();
  }
}

double Sensors::phase(const engine::Frame& frame, Quantity quantity, laws::vector vector, int index) const {
  const Channel& channel = channels_[quantity];
  const double mean = ideal_ ? frame.feedback[place(quantity, 2)] : means_(frame)[channel.sensor];
  return to_phases(times(channel.gain, laws::to_complex(vector)))[index] + mean;
}

}  // namespace faultline::models
