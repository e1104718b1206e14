#include "engine/analysis/period_map.hpp"

#include <algorithm>
#include <cmath>

namespace faultline::engine {
namespace {

std::vector<int> probed_signals(const System& system) {
  std::vector<int> found;
  for (int k = 0; k < std::ssize(system.signals); ++k)
    if (!system.signals[k].probes.empty()) found.push_back(k);
  return found;
}

}  // namespace

// A solver with error control needs a step well above its tolerance, or a decay can come out as growth.
PeriodMap::PeriodMap(const System& system, std::vector<State> starts, double period, bool dense,
                     const std::function<void(double)>& pulse)
    : system_(system),
      starts_(std::move(starts)),
      period_(period),
      coordinates_(system, starts_.front()),
      solver_(dense && system.continuous.empty() ? Solver::exact : choose_solver(system, "auto")),
      step_(solver_ == Solver::exact && system.continuous.empty() ? 1e-5
            : solver_ == Solver::sparse                           ? 1e-4
                                                                  : 1e-3),
      signals_(probed_signals(system)),
      simulation_(system, {solver_, solver_ == Solver::sparse ? 1e-6 : 1e-10, signals_, pulse}) {
  if (std::ranges::any_of(system.links, &Link::drifts)) balance_links();
}

/// A link that nothing holds was held while the start was found. It gets the constant power that keeps it there.
void PeriodMap::balance_links() {
  constexpr int passes = 8;
  for (std::size_t piece = 0; piece < starts_.size(); ++piece) {
    State& start = starts_[piece];
    const double end = piece + 1 < starts_.size() ? starts_[piece + 1].time : period_;
    for (int pass = 0; pass < passes; ++pass) {
      const State after = simulation_.settle(start, end);
      for (const Link& link : system_.links) {
        const double gain = std::pow(after.states[link.state], 2) - std::pow(start.states[link.state], 2);
        if (link.drifts) link.supply(start.frame()).power -= link.capacitance / 2 * gain / (end - start.time);
      }
    }
  }
}

int PeriodMap::columns() const {
  int count = 0;
  for (const int index : signals_) count += system_.signals[index].width;
  return count;
}

Eigen::VectorXd PeriodMap::run(std::size_t piece, const Eigen::VectorXd& change, Eigen::MatrixXd* trace,
                               double weight) {
  State state = starts_[piece];
  std::vector<double> values = coordinates_.of(state);
  Eigen::Map<Eigen::VectorXd>(values.data(), change.size()) += change;
  coordinates_.apply(values, state);
  Audience audience;
  if (trace != nullptr) {
    audience.output_step = period_ / static_cast<double>(trace->rows());
    const auto first = std::ceil((state.time - time_tolerance(state.time)) / audience.output_step);
    audience.record = [trace, weight, row = static_cast<Eigen::Index>(first)](const double* columns) mutable {
      if (row < trace->rows()) trace->row(row++) += weight * Eigen::RowVectorXd::Map(columns, trace->cols());
    };
  }
  state = simulation_.settle(state, piece + 1 < starts_.size() ? starts_[piece + 1].time : period_,
                             trace != nullptr ? &audience : nullptr);
  return Eigen::VectorXd::Map(coordinates_.of(state).data(), change.size());
}

Eigen::VectorXd PeriodMap::follow(Eigen::VectorXd change, Eigen::MatrixXd* trace) {
  for (std::size_t piece = 0; piece < starts_.size() && !change.isZero(0); ++piece) {
    const double scale = step_ / change.lpNorm<Eigen::Infinity>();
    const Eigen::VectorXd ahead = run(piece, scale * change, trace, 0.5 / scale);
    change = (ahead - run(piece, -scale * change, trace, -0.5 / scale)) / (2 * scale);
  }
  return change;
}

Eigen::MatrixXd PeriodMap::jacobian() {
  const int size = coordinates_.size();
  Eigen::MatrixXd whole;
  for (std::size_t piece = 0; piece < starts_.size(); ++piece) {
    const Eigen::VectorXd middle = run(piece, Eigen::VectorXd::Zero(size));
    Eigen::MatrixXd part(size, size);
    double bend = 0;
    for (int k = 0; k < size; ++k) {
      const Eigen::VectorXd ahead = run(piece, step_ * Eigen::VectorXd::Unit(size, k));
      const Eigen::VectorXd behind = run(piece, -step_ * Eigen::VectorXd::Unit(size, k));
      part.col(k) = (ahead - behind) / (2 * step_);
      bend = std::max(bend, (ahead + behind - 2 * middle).lpNorm<Eigen::Infinity>() / step_);
    }
    const double largest = std::max(1.0, part.lpNorm<Eigen::Infinity>());
    kinked_ |= bend > 100 * step_ * largest * largest;  // a smooth map bends in proportion to the step
    whole = piece == 0 ? part : Eigen::MatrixXd(part * whole);
  }
  return whole;
}

Eigen::MatrixXd PeriodMap::response(const Eigen::VectorXd& change, int rows) {
  Eigen::MatrixXd trace = Eigen::MatrixXd::Zero(rows, columns());
  follow(change, &trace);
  return trace;
}

Eigen::MatrixXd PeriodMap::steady(int rows) {
  Eigen::MatrixXd trace = Eigen::MatrixXd::Zero(rows, columns());
  run(0, Eigen::VectorXd::Zero(coordinates_.size()), &trace, 1);
  return trace;
}

}  // namespace faultline::engine
