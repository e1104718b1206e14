// Two runs with opposite kicks differ by the linear response alone, whatever ripple they share. Its modes are the
// eigenvalues of the shift on the leading singular vectors of its Hankel matrix.
#include "study/stability/ringdown.hpp"

#include <algorithm>
#include <random>

#include "engine/analysis/power_flow.hpp"
#include "engine/analysis/steady_state.hpp"
#include "engine/run/simulation.hpp"
#include "models/model.hpp"
#include "santw/linear/linalg.hpp"

namespace faultline::study {
namespace {

using engine::Complex;
using santw::Index, santw::Matrix;

constexpr double kick = 1e-5;          // pu
constexpr double linear_range = 3e-3;  // pu
constexpr int cycles = 30;
constexpr int rows_per_cycle = 100;
constexpr int delays = 150;
constexpr double arrival = 0.5;  // s in a lasting disturbance before the kick

struct Kicked {
  Matrix current;  ///< a weighted sum of the converters' d and q currents; a row for each time
  double omega = 0;
  bool periodic = false;
};

Kicked run_kicked(const OperatingPoint& point, double size, bool settled, const std::function<void(double)>& pulse) {
  models::Model model = models::assemble(point.description, {.allow_external_code = true});
  engine::System& system = model.system;
  if (!settled) system.warm_up = 0;
  std::mt19937 random(1);
  const auto any = [&] { return 0.5 + static_cast<double>(random() % 1000) / 1000; };
  engine::Signal& sum = system.signals.emplace_back(engine::Signal{.width = 3, .probes = {{}, {}, {}}});
  for (const models::ConverterView& view : model.converters) {
    const double weight = any();
    for (int phase = 0; phase < 3; ++phase) sum.probes[phase] += weight * system.watch[view.watch + phase];
  }
  engine::SteadyState start = engine::find_start(system, true, pulse);
  Kicked found{.omega = engine::driving_frequencies(system, engine::zero_state(system)).at(0),
               .periodic = start.periodic};
  engine::Simulation simulation(
      system, {engine::choose_solver(system, "auto"), 1e-8, {static_cast<int>(system.signals.size()) - 1}, pulse});
  if (point.disturbed) {
    start.state = simulation.run(start.state, system.samplers.back().period / 2, {});
    start.state = simulation.settle(start.state, arrival);
  }
  const std::vector<double> scales = system.storage_scales();
  for (std::size_t k = 0; k < scales.size(); ++k) start.state.storage[k] += size * any() * scales[k];

  found.current = Matrix::Zero(cycles * rows_per_cycle, 2);
  const double step = 2 * std::numbers::pi / found.omega / rows_per_cycle;
  Index row = 0;
  const engine::Audience audience{step, [&](const double* phases) {
                                    if (row == found.current.rows()) return;
                                    const Complex i = models::to_vector({phases[0], phases[1], phases[2]}) *
                                                      std::polar(1.0, -found.omega * step * static_cast<double>(row));
                                    found.current.row(row++) << i.real(), i.imag();
                                  }};
  simulation.settle(start.state, start.state.time + (cycles * rows_per_cycle + 1) * step, &audience);
  return found;
}

std::vector<Mode> fit(const Matrix& response, double step) {
  const Index depth = std::min<Index>(delays, response.rows() / 3);
  const Index columns = response.rows() - depth + 1;
  Matrix hankel(2 * depth, columns);
  for (Index k = 0; k < depth; ++k) hankel.middleRows(2 * k, 2) = response.middleRows(k, columns).transpose();
  const santw::SymmetricEigenSystem gram = santw::symmetric_eigensystem(hankel * hankel.transpose());
  // Single precision in a library leaves a floor of noise, which the median marks.
  const double least = std::max(1e-10 * gram.values.maxCoeff(), 1e3 * gram.values(depth));
  const Matrix basis = gram.vectors.rightCols((gram.values.array() > least).count());
  if (basis.cols() == 0) return {};
  const Matrix states = basis.transpose() * hankel;
  const Matrix before = states.leftCols(columns - 1);
  const Matrix scaled = before.rowwise().squaredNorm().cwiseInverse().asDiagonal() * before;
  const Matrix shift = santw::solve(scaled * before.transpose(), scaled * states.rightCols(columns - 1).transpose());
  const santw::EigenSystem eigen = santw::eigensystem(shift.transpose());
  const santw::ComplexVector last = states.rightCols(1).cast<Complex>();
  std::vector<Mode> modes;
  for (Index k = 0; k < eigen.values.size(); ++k) {
    const Complex s = std::log(eigen.values[k]) / step;
    const auto left = eigen.left.col(k);
    const double final_size = std::abs(left.dot(last) / left.dot(eigen.right.col(k))) * eigen.right.col(k).norm();
    // The powers of a growing mode grow faster than it does, but are still small when the record ends.
    if (s.imag() >= 0 && (s.real() < 0 || final_size > 0.05 * last.norm()))
      modes.push_back({s.real(), s.imag() / (2 * std::numbers::pi)});
  }
  std::ranges::sort(modes, std::greater(), &Mode::rate);
  return modes;
}

}  // namespace

PointModes fit_ringdown(const OperatingPoint& point, const std::function<void(double)>& pulse) {
  Kicked up = run_kicked(point, kick, true, pulse);
  // An unstable library has long left its operating point by the end of the settling, so it is started afresh.
  const bool settled = up.periodic;
  if (!settled) up = run_kicked(point, kick, false, pulse);
  const Matrix response = (up.current - run_kicked(point, -kick, settled, pulse).current) / 2;
  const Index skipped = rows_per_cycle / 10;  // in which the kick's fastest parts die
  Index rows = skipped;
  while (rows < response.rows() && response.row(rows).norm() < linear_range) ++rows;

  PointModes found{.finding = PointModes::unsettled, .frequency = up.omega / (2 * std::numbers::pi)};
  if (rows < rows_per_cycle / 2) return found;
  found.floor = -up.omega;
  for (Mode& mode : fit(response.middleRows(skipped, rows - skipped), 1 / (found.frequency * rows_per_cycle))) {
    if (std::abs(mode.frequency / found.frequency - 1) < 0.01 && mode.damping() < 0.02 && !mode.grows())
      mode.kind = Mode::dc_offset;
    if (mode.rate > found.floor) found.modes.push_back(mode);
  }
  // About a limit cycle, too, a kick neither grows nor dies.
  const auto leading = std::ranges::find(found.modes, Mode::ordinary, &Mode::kind);
  const double rate = leading == found.modes.end() ? found.floor : leading->rate;
  const bool escapes = rows < response.rows();
  if (rate > 0.2 || (settled && !escapes && rate < -0.2)) found.finding = PointModes::examined;
  if (found.finding != PointModes::examined) found.modes.clear();
  found.notes.emplace_back("a library's states are hidden, so this is a fit to the currents after a kick");
  return found;
}

}  // namespace faultline::study
