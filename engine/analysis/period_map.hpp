#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

#include "engine/analysis/coordinates.hpp"
#include "engine/run/simulation.hpp"

namespace faultline::engine {

/// What one period does to a small change of the state, by central differences of the simulation itself.
/// Its eigenvalues are the Floquet multipliers.
class PeriodMap {
 public:
  /// The map is taken in pieces, each about its own start; the first starts at 0. A periodic state needs only one.
  /// `dense` asks for the solver with the least noise, which is slow on a large system.
  PeriodMap(const System& system, std::vector<State> starts, double period, bool dense,
            const std::function<void(double)>& pulse);

  const System& system() const { return system_; }
  const Coordinates& coordinates() const { return coordinates_; }
  double period() const { return period_; }
  /// Multipliers below this share of 1, or of the largest, are noise.
  double noise() const { return solver_ == Solver::exact ? 1e-8 : 1e-5; }

  Eigen::MatrixXd jacobian();
  /// Whether jacobian() met a corner, such as a limiter on the edge of acting, where the two sides differ.
  bool kinked() const { return kinked_; }
  Eigen::VectorXd apply(Eigen::VectorXd change) { return follow(std::move(change), nullptr); }

  /// The signals that response() and steady() give the columns of.
  const std::vector<int>& signals() const { return signals_; }
  /// What a change does to them, at `rows` even times in the period.
  Eigen::MatrixXd response(const Eigen::VectorXd& change, int rows);
  /// Their own values in the first piece.
  Eigen::MatrixXd steady(int rows);

 private:
  void balance_links();
  /// The coordinates at the end of a piece, after a change at its start. Adds `weight` times its rows to `trace`.
  Eigen::VectorXd run(std::size_t piece, const Eigen::VectorXd& change, Eigen::MatrixXd* trace = nullptr,
                      double weight = 0);
  Eigen::VectorXd follow(Eigen::VectorXd change, Eigen::MatrixXd* trace);
  int columns() const;

  const System& system_;
  std::vector<State> starts_;
  double period_;
  Coordinates coordinates_;
  Solver solver_;
  double step_;
  std::vector<int> signals_;
  Simulation simulation_;
  bool kinked_ = false;
};

}  // namespace faultline::engine
