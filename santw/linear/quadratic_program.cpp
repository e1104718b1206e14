#include "santw/linear/quadratic_program.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace faultline::santw {
namespace {

using Array = Eigen::ArrayXd;

double longest_step(const Array& value, const Array& change) { return 1 / std::max(1.0, (-change / value).maxCoeff()); }

}  // namespace

// Mehrotra's predictor-corrector method. Near-parallel rows, as neighbouring frequencies give, do not trouble it.
QuadraticSolution solve_quadratic_program(const Matrix& h, const Vector& c, const Matrix& a, const Vector& b) {
  Vector x = Vector::Zero(c.size());
  Array slack = b.array().max(0.3), dual = 0.3 / slack;
  for (int iteration = 0; iteration < 50; ++iteration) {
    const Vector stationarity = h * x + c + a.transpose() * dual.matrix();
    const Array excess = (a * x - b).array() + slack;
    const double gap = (slack * dual).mean();
    if (gap < 1e-11 && excess.abs().maxCoeff() < 1e-9) break;
    const Matrix weighted = (dual / slack).sqrt().matrix().asDiagonal() * a;
    const Eigen::LLT<Matrix> factors(h + weighted.transpose() * weighted);
    if (factors.info() != Eigen::Success) break;

    Vector dx;
    Array ds, dd;
    const auto direction = [&](const Array& target) {
      dx = factors.solve(-stationarity - a.transpose() * ((target + dual * excess) / slack).matrix());
      ds = -excess - (a * dx).array();
      dd = (target - dual * ds) / slack;
      return std::min(longest_step(slack, ds), longest_step(dual, dd));
    };
    double step = direction(-slack * dual);
    const double progress = ((slack + step * ds) * (dual + step * dd)).mean() / gap;
    step = 0.99 * direction(progress * progress * progress * gap - slack * dual - ds * dd);
    if (!dx.allFinite() || !dd.allFinite()) break;
    x += step * dx;
    slack += step * ds;
    dual += step * dd;
  }
  return {x, dual};
}

}  // namespace faultline::santw
