#include "engine/solvers/flow.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace faultline::engine {
namespace {

constexpr double lowest_rung = 0.125;  // speed times duration
constexpr int least_depth = 6;
constexpr int most_depth = 60;
constexpr int most_table_depth = 10;
constexpr double most_table_values = 2e6;

double fastest_rate(const ReducedModel& model) {
  const int states = model.size() - model.drives;
  double rate = model.drives == 0 ? 0 : model.dynamics.topRows(model.drives).cwiseAbs().maxCoeff();
  // The drives' columns do not count: they scale the terms of a series but do not slow its convergence.
  if (states > 0)
    rate = std::max(rate, model.dynamics.bottomRightCorner(states, states).cwiseAbs().colwise().sum().maxCoeff());
  return rate;
}

}  // namespace

Flow::Flow(const ReducedModel& model, double period, const std::vector<Drive>& stepped)
    : size_(model.size()),
      period_(period),
      speed_(std::max(fastest_rate(model), std::ldexp(lowest_rung, least_depth) / period)),
      depth_(std::max(least_depth, static_cast<int>(std::ceil(std::log2(speed_ * period / lowest_rung))))),
      ladder_(size_, size_),
      dynamics_(pack(model.dynamics)),
      term_(padded(size_)),
      next_(padded(size_)),
      impulse_(padded(size_)) {
  if (depth_ > most_depth) throw NumericalError("the circuit has a time constant too short to represent");
  // Squaring exp(M t) - I, not exp(M t), keeps the digits of slow modes beside very fast ones.
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(size_, size_);
  const Eigen::MatrixXd scaled = model.dynamics * std::ldexp(period, -depth_);
  Eigen::MatrixXd change = Eigen::MatrixXd::Zero(size_, size_);
  for (int k = 11; k > 0; --k) change = (scaled + scaled * change) / k;
  rungs_.resize(depth_ + 1);
  for (int level = depth_; level >= 0; --level) {
    rungs_[level] = identity + change;
    if (level > 0) change = 2 * change + change * change;
  }
  for (const Eigen::MatrixXd& rung : rungs_) ladder_.push_back(rung.data());
  tabulate_edges(model, stepped);
  rungs_.resize(least_depth + 1);
}

void Flow::tabulate_edges(const ReducedModel& model, const std::vector<Drive>& stepped) {
  stepped_ = static_cast<int>(stepped.size());
  const int level = depth_ - 1;
  constexpr int columns = 2 * series_terms;
  if (stepped.empty() || level > most_table_depth || std::ldexp(size_ * columns, level) * stepped_ > most_table_values)
    return;
  cell_ = std::ldexp(period_, -level);
  cell_rate_ = 1 / cell_;
  response_of_.resize(model.drives);
  Eigen::MatrixXd terms = Eigen::MatrixXd::Zero(size_, columns * stepped_);
  for (int k = 0; k < stepped_; ++k) {
    response_of_[stepped[k].offset] = k;
    // The response to a step of the value is the derivative of that to a step of the slope, so one table serves both.
    const int place = stepped[k].offset + 2 * stepped[k].degree;
    terms(place, k * columns) = terms(place + 1, k * columns + 1) = 1;
    for (int term = 1; term < series_terms; ++term) {
      const Eigen::MatrixXd lower = terms.middleCols(k * columns + 2 * term - 2, 2) / term;
      terms.middleCols(k * columns + 2 * term, 2) = model.dynamics * lower;
    }
  }
  responses_ = PackedMatrices(size_, columns);
  for (int cell = 0; cell <= 1 << level; ++cell) {
    for (int k = 0; k < stepped_; ++k) responses_.push_back(terms.col(k * columns).data());
    terms = rungs_[level] * terms;
  }
}

void Flow::advance(double duration, double* z) const {
  const double finest = period_ / static_cast<double>(std::uint64_t{1} << depth_);
  auto rungs = static_cast<std::uint64_t>(std::llround(std::clamp(duration, 0.0, period_) / finest));
  double rest = duration - static_cast<double>(rungs) * finest;
  if (std::abs(rest) > finest) rest = 0;  // rounding of the time itself, beyond what the series can take
  for (; rungs != 0; rungs &= rungs - 1) {
    ladder_.multiply(depth_ - std::countr_zero(rungs), z, next_.data());
    std::copy_n(next_.data(), size_, z);
  }
  int terms = 0;
  const double reach = std::abs(rest) * speed_;
  for (double size = reach; size > 1e-16; size *= reach / (terms + 1)) ++terms;
  // Horner's rule: z + rest M (z + rest M / 2 (z + ...)).
  const double* inner = z;
  for (int k = terms; k > 0; --k) {
    const double factor = rest / k;
    for (int row = 0; row < size_; ++row) term_[row] = factor * inner[row];
    dynamics_.multiply_add(0, term_.data(), z, k == 1 ? z : next_.data());
    inner = next_.data();
  }
}

PackedMatrices Flow::transition(double duration) const {
  Eigen::MatrixXd columns = Eigen::MatrixXd::Identity(padded(size_), size_);
  for (int k = 0; k < size_; ++k) advance(duration, columns.col(k).data());
  return pack(columns.topRows(size_));
}

void Flow::add_edge(const Edge& edge, double time, double* z) const {
  const double age = std::max(time - edge.time, 0.0);
  if (responses_.empty()) {
    std::ranges::fill(impulse_, 0);
    impulse_[edge.offset] = edge.real;
    impulse_[edge.offset + 1] = edge.imag;
    if (edge.ramps) {
      impulse_[edge.offset + 2] = edge.real_slope;
      impulse_[edge.offset + 3] = edge.imag_slope;
    }
    advance(age, impulse_.data());
    for (int row = 0; row < size_; ++row) z[row] += impulse_[row];
    return;
  }
  const int cell = static_cast<int>(2 * age * cell_rate_ + 1) / 2;
  const double rest = age - cell * cell_;
  std::array<double, 2 * series_terms> powers;  // NOLINT(*-member-init): filled below
  if (edge.ramps) {
    powers[0] = edge.real_slope;
    powers[1] = edge.imag_slope;
    double power = 1;
#pragma GCC unroll 8
    for (int k = 1; k < series_terms; ++k, power *= rest) {
      powers[2 * k] = (edge.real_slope * rest + k * edge.real) * power;
      powers[2 * k + 1] = (edge.imag_slope * rest + k * edge.imag) * power;
    }
  } else {
    powers[0] = edge.real;
    powers[1] = edge.imag;
#pragma GCC unroll 16
    for (int k = 2; k < 2 * series_terms; ++k) powers[k] = powers[k - 2] * rest;
  }
  responses_.multiply_add(cell * stepped_ + response_of_[edge.offset], powers.data(), z, z);
}

PackedMatrices Flow::tabulate_halves(const Eigen::MatrixXd& outputs, int cells) const {
  constexpr int half = panel_rows / 2;
  const Eigen::MatrixXd& rung = rungs_[std::countr_zero(static_cast<unsigned>(cells))];
  const Eigen::MatrixXd difference = outputs * rung - outputs;
  const Eigen::MatrixXd values = outputs - (difference * rung - difference) / 12;
  const Eigen::MatrixXd changes = values * rung - values;
  Eigen::MatrixXd halves = Eigen::MatrixXd::Zero(padded(2 * static_cast<int>(outputs.rows())), size_);
  for (Eigen::Index row = 0; row < outputs.rows(); ++row) {
    halves.row(row + row / half * half) = values.row(row);
    halves.row(row + row / half * half + half) = changes.row(row);
  }
  return tabulate(halves, cells);
}

PackedMatrices Flow::tabulate(const Eigen::MatrixXd& outputs, int cells) const {
  PackedMatrices table(static_cast<int>(outputs.rows()), size_);
  Eigen::MatrixXd entry = outputs;
  for (int cell = 0; cell <= cells + 1; ++cell) {
    table.push_back(entry.data());
    entry = entry * rungs_[std::countr_zero(static_cast<unsigned>(cells))];
  }
  return table;
}

}  // namespace faultline::engine
