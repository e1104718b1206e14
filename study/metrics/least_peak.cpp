// Few of the points decide the peak. So the linear programme starts with none, gains those that its solution violates,
// and goes on from its last basis.
#include "study/metrics/least_peak.hpp"

#include <fmt/core.h>

#include <ClpFactorization.hpp>
#include <ClpSimplex.hpp>
#include <CoinError.hpp>
#include <cmath>
#include <vector>

#include "base/error.hpp"

namespace faultline::study {
namespace {

constexpr Eigen::Index phases = 3;
constexpr Eigen::Index spacing = 8;       // in times, of the points that are added beside the crests
constexpr std::size_t most_at_once = 12;  // since mending the earliest changes all that follows
constexpr double slack = 1e-7;            // pu

class Programme {
 public:
  Programme(const Eigen::VectorXd& free, const Eigen::MatrixXd& effects)
      : free_(free), effects_(effects), inputs_(static_cast<int>(effects.cols())), bounded_(2 * free.size()) {
    clp_.setLogLevel(0);
    clp_.resize(0, inputs_ + 1);
    for (int k = 0; k < inputs_; ++k) clp_.setColumnBounds(k, -1, 1);
    clp_.setObjectiveCoefficient(inputs_, 1);  // the peak, which is at least 0
    clp_.scaling(0);                           // all is in per unit
    clp_.setDualTolerance(1e-10);              // a far converter's many inputs each do little
    // The dense one. The sparse one writes to a static counter, so that threads would have to take turns.
    clp_.factorization()->forceOtherFactorization(1);
  }

  double solve() {
    double peak = 0;
    for (Eigen::VectorXd currents = free_; bound_violations(currents, peak);) {
      clp_.dual();
      if (!clp_.isProvenOptimal())
        throw NumericalError(
            fmt::format("the floor's linear programme did not converge (Clp status {})", clp_.status()));
      peak = clp_.objectiveValue();
      currents = free_ + effects_ * Eigen::VectorXd::Map(clp_.primalColumnSolution(), inputs_);
    }
    return peak;
  }

 private:
  static std::size_t side(Eigen::Index point, double current) { return 2 * point + (current < 0 ? 1 : 0); }

  /// False if there are none.
  bool bound_violations(const Eigen::VectorXd& currents, double peak) {
    const auto height = [&](Eigen::Index k) { return k < 0 || k >= currents.size() ? 0 : std::abs(currents[k]); };
    std::vector<Eigen::Index> chosen;
    for (Eigen::Index k = 0; k < currents.size() && chosen.size() < most_at_once; ++k) {
      if (height(k) <= peak + slack || bounded_[side(k, currents[k])]) continue;
      const bool crest = height(k) >= height(k - phases) && height(k) >= height(k + phases);
      if (chosen.empty() || crest || k / phases % spacing == 0) chosen.push_back(k);
    }
    for (const Eigen::Index point : chosen) bound(point, currents[point]);
    return !chosen.empty();
  }

  void bound(Eigen::Index point, double current) {
    bounded_[side(point, current)] = true;
    const double sign = current < 0 ? -1 : 1;
    std::vector<int> columns{inputs_};
    std::vector<double> values{-1};
    for (int k = 0; k < inputs_; ++k) {
      if (std::abs(effects_(point, k)) <= 1e-12) continue;
      columns.push_back(k);
      values.push_back(sign * effects_(point, k));
    }
    clp_.addRow(static_cast<int>(columns.size()), columns.data(), values.data(), -COIN_DBL_MAX, -sign * free_[point]);
  }

  const Eigen::VectorXd& free_;
  const Eigen::MatrixXd& effects_;
  int inputs_;
  std::vector<bool> bounded_;  ///< by point and sign
  ClpSimplex clp_;
};

}  // namespace

double least_peak(const Eigen::VectorXd& free, const Eigen::MatrixXd& effects) {
  // Clp takes no matrix entry above this, and aborts on a bound that is much larger or not a number.
  constexpr double largest = 1e20;
  if (!(free.array().abs() < largest).all() || !(effects.array().abs() < largest).all())
    throw NumericalError("the floor cannot be computed, since currents of more than 1e20 pu are within reach");
  try {
    return Programme(free, effects).solve();
  } catch (const CoinError& error) {  // not a std::exception
    throw NumericalError("the floor's linear programme failed: " + error.message());
  }
}

}  // namespace faultline::study
