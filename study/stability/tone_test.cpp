#include "study/stability/tone_test.hpp"

#include <algorithm>
#include <numbers>

#include "engine/analysis/steady_state.hpp"
#include "engine/run/simulation.hpp"
#include "models/model.hpp"

namespace faultline::study {
namespace {

using engine::Complex;
using std::numbers::pi;

constexpr double amplitude = 5e-5;  // pu of each tone: above a library's single precision, and still linear
constexpr std::size_t tones_at_once = 24;
constexpr int rows = 80'000;  // in the second that is analysed; a bridge's steps alias at fewer

/// The tones' phases are spread, so that their sum has a low crest.
Complex tone(std::size_t k, std::size_t count) {
  return std::polar(amplitude, pi * static_cast<double>(k * k) / static_cast<double>(count));
}

/// The current's vector in the synchronous frame over one second, with tones that turn in the sense of `sense`.
std::vector<Complex> respond(const ToneTest& test, std::span<const double> frequencies, int sense, double sign,
                             double wait, const std::function<void()>& pulse) {
  models::AssemblyOptions options{.allow_external_code = test.allow_external_code, .scanning_source = test.source};
  for (const double frequency : frequencies) options.tones.push_back(test.omega + sense * 2 * pi * frequency);
  const models::Model model = models::assemble(test.description, options);
  const engine::System& system = model.system;
  const auto beat = [&](double /*time*/) { pulse(); };
  engine::State state = engine::find_start(system, true, beat).state;
  for (std::size_t k = 0; k < frequencies.size(); ++k) {
    const Complex phasor = sign * tone(k, frequencies.size());
    model.tones[k].set(state.drives.data(),
                       std::polar(test.volt, test.angle) * (sense > 0 ? phasor : std::conj(phasor)));
  }
  const auto current = std::ranges::find(system.signals, test.source, &engine::Signal::owner);
  engine::Simulation simulation(system, {engine::choose_solver(system, "auto"),
                                         system.continuous.empty() ? 1e-7 : 1e-10,
                                         {static_cast<int>(current - system.signals.begin())},
                                         beat,
                                         /*holds_drifting_links=*/true});
  std::vector<Complex> samples;
  const engine::Audience audience{1.0 / rows, [&](const double* i) {
                                    const double time = wait + static_cast<double>(samples.size()) / rows;
                                    samples.push_back(models::to_vector({i[0], i[1], i[2]}) *
                                                      std::polar(1 / test.ampere, -test.omega * time - test.angle));
                                  }};
  simulation.settle(simulation.settle(state, wait), wait + 1, &audience);
  samples.resize(rows);
  return samples;
}

/// Fills one column of each matrix with the d and q current's phasors over the tone. Returns the share of the
/// response's energy that lies at other frequencies.
double add_column(const std::vector<Complex>& response, std::span<const double> frequencies, double wait, int column,
                  std::span<DqMatrix> currents) {
  double total = 0;
  for (const Complex sample : response) total += std::norm(sample) / rows;
  double explained = 0;
  for (std::size_t k = 0; k < frequencies.size(); ++k) {
    const Complex step = std::polar(1.0, -2 * pi * frequencies[k] / rows);
    Complex turn = std::polar(2.0 / rows, -2 * pi * frequencies[k] * wait);
    Complex d = 0, q = 0;
    for (const Complex sample : response) {
      d += sample.real() * turn;
      q += sample.imag() * turn;
      turn = models::times(turn, step);
    }
    explained += (std::norm(d) + std::norm(q)) / 2;
    currents[k][column] = d / tone(k, frequencies.size());
    currents[k][2 + column] = q / tone(k, frequencies.size());
  }
  return 1 - explained / total;
}

}  // namespace

DqMatrix operator*(const DqMatrix& a, const DqMatrix& b) {
  return {a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]};
}

DqMatrix inverse(const DqMatrix& a) {
  const Complex determinant = a[0] * a[3] - a[1] * a[2];
  return {a[3] / determinant, -a[1] / determinant, -a[2] / determinant, a[0] / determinant};
}

std::optional<std::vector<DqMatrix>> ToneTest::admittances(const std::vector<double>& frequencies,
                                                           const std::function<void()>& pulse) const {
  // The columns are the d and q voltage of a forward and of a backward tone.
  const DqMatrix per_voltage = inverse({1, 1, Complex(0, -1), Complex(0, 1)});
  std::vector<DqMatrix> found(frequencies.size());
  double wait = 0.5;
  for (std::size_t first = 0; first < frequencies.size(); first += tones_at_once) {
    const auto batch = std::span(frequencies).subspan(first, std::min(tones_at_once, frequencies.size() - first));
    for (int column = 0; column < 2;) {
      // Opposite signs cancel the steady waveform, its ripple and the tones' even products.
      std::vector<Complex> response = respond(*this, batch, 1 - 2 * column, 1, wait, pulse);
      const std::vector<Complex> opposite = respond(*this, batch, 1 - 2 * column, -1, wait, pulse);
      double largest = 0;
      for (int k = 0; k < rows; ++k)
        largest = std::max(largest, std::norm(response[k] = (response[k] - opposite[k]) / 2.0));
      const double stray = add_column(response, batch, wait, column, std::span(found).subspan(first));
      if (stray > 0.9 && largest > 0.1 * 0.1) return std::nullopt;
      if (stray > 1e-3 && wait < 2) {
        wait = 2;  // for a slow transient
        continue;
      }
      ++column;
    }
  }
  for (DqMatrix& each : found) each = each * per_voltage;
  return found;
}

}  // namespace faultline::study
