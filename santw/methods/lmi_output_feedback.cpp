#include "santw/methods/lmi_output_feedback.hpp"

#include <algorithm>
#include <cmath>

#include "santw/linear/diagram.hpp"
#include "santw/linear/sdp.hpp"

namespace faultline::santw {
namespace {

constexpr double strictness = 1e-7;

// The compensator's states q join the plant, which leaves a static gain [Aq 0; Cq Dq] from [q; error] to [q' - error;
// u]. The feedthrough from u is taken out of the measured error, so that the closed loop is affine in that gain.
class Iteration {
 public:
  Iteration(const GeneralizedPlant& plant, const StateSpace& start, const LmiTerms& terms)
      : terms_(terms),
        y_(plant.measurements),
        u_(plant.controls),
        w_(plant.disturbances()),
        z_(plant.errors()),
        order_(terms.dynamic ? y_ : 0),
        d22_(plant.system.d.bottomRightCorner(y_, u_)) {
    Diagram diagram;
    const Wire disturbances = diagram.input(w_), rate = diagram.input(order_), action = diagram.input(u_);
    const Wire outputs = diagram.through(plant.system, stack({disturbances, action}));
    const Wire error = outputs.part(z_, y_);
    const Wire q = diagram.through(repeat(from_transfer({1}, {1, 0}), order_), rate + error.part(0, order_));
    plant_ = balanced(diagram.system({outputs.part(0, z_), q, error - d22_ * action}));
    gain_ =
        blocks({{start.a, zeros(order_, y_)}, {solve(identity(u_) - start.d * d22_, blocks({{start.c, start.d}}))}});
  }

  double gamma1() const { return gamma1_; }

  // With `frozen` gains the inequality is exact, and gives the first Lyapunov matrix. Otherwise the product of the
  // two changes is bounded by their squares, which is convex and exact at the present point.
  bool pass(bool frozen) {
    const Index n = plant_.states();
    Unknowns unknowns;
    const Index gamma1 = unknowns.scalar();
    const Unknown dp = unknowns.symmetric(n), da = unknowns.matrix(order_, order_);
    const Unknown dk = unknowns.matrix(u_, order_ + y_);
    const auto change = [&](const Vector& x) -> Matrix {
      return (frozen ? 0 : 1) * blocks({{da(x), zeros(order_, y_)}, {dk(x)}});
    };
    const Matrix b2 = plant_.b.rightCols(gain_.rows());
    const Matrix measured = blocks({{plant_.c, plant_.d.leftCols(w_)}}).bottomRows(gain_.cols());
    const Inequalities inequalities = [&](const Vector& x) {
      const Matrix aq = (gain_ + change(x)).topLeftCorner(order_, order_);
      const Matrix left = (frozen ? 0 : balance_) * Matrix::Identity(n + w_, n) * dp(x) * b2;
      const Matrix right = (change(x) * measured).transpose() / balance_;
      const Matrix outputs = closed(gain_ + change(x)).bottomRows(z_);
      Matrix core = plus_transpose(Matrix::Identity(n + w_, n) *
                                   (closed(gain_ + change(x)).topRows(n) + dp(x) * closed(gain_).topRows(n)));
      core.diagonal().segment(n, y_).array() -= x(gamma1);
      core.diagonal().tail(w_ - y_).array() -= 1;
      const Matrix border = blocks({{outputs.transpose(), left, right}});
      return std::vector<Matrix>{-symmetric_blocks({{core, border}, {-identity(border.cols())}}), identity(n) + dp(x),
                                 scalar(1 - dp(x).trace() / 1e4),
                                 symmetric_blocks({{identity(order_), aq / terms_.fastest}, {identity(order_)}}),
                                 -plus_transpose(aq) - 2 * terms_.slowest * identity(order_)};
    };
    const std::optional<Vector> x = solve_lmi(Vector::Unit(unknowns.count(), gamma1), inequalities, strictness);
    if (!x || (*x)(gamma1) >= gamma1_) return false;
    // The bound is tightest when its two squares are equal.
    const double left = (dp(*x) * b2).norm(), right = (change(*x) * measured).norm();
    if (left > 0 && right > 0) balance_ = std::clamp(std::sqrt(right / left), balance_ / 2, 2 * balance_);
    gamma1_ = (*x)(gamma1);
    gain_ += change(*x);
    make_identity(identity(n) + dp(*x));
    return true;
  }

  StateSpace compensator() const {
    const Matrix output = solve(identity(u_) + gain_.bottomRightCorner(u_, y_) * d22_, gain_.bottomRows(u_));
    return {gain_.topLeftCorner(order_, order_), Matrix::Identity(order_, y_), output.leftCols(order_),
            output.rightCols(y_)};
  }

 private:
  // [A B; C D] of the closed loop.
  Matrix closed(const Matrix& gain) const {
    const Index n = plant_.states();
    const Matrix all = blocks({{plant_.a, plant_.b}, {plant_.c, plant_.d}});
    return all.topLeftCorner(n + z_, n + w_) +
           all.topRightCorner(n + z_, gain.rows()) * gain * all.bottomLeftCorner(gain.cols(), n + w_);
  }

  // Changes coordinates so that this Lyapunov matrix becomes the identity.
  void make_identity(const Matrix& lyapunov) {
    const SymmetricEigenSystem parts = symmetric_eigensystem(lyapunov);
    const Vector root = parts.values.cwiseSqrt();
    const Matrix to = root.asDiagonal() * parts.vectors.transpose();
    const Matrix back = parts.vectors * root.cwiseInverse().asDiagonal();
    plant_ = {to * plant_.a * back, to * plant_.b, plant_.c * back, plant_.d};
  }

  LmiTerms terms_;
  Index y_, u_, w_, z_, order_;
  Matrix d22_, gain_;
  StateSpace plant_;
  double gamma1_ = HUGE_VAL, balance_ = 1;
};

}  // namespace

std::optional<LmiDesign> iterate_output_feedback(const GeneralizedPlant& plant, const StateSpace& start,
                                                 const LmiTerms& terms, const Progress& progress) {
  Iteration iteration(plant, start, terms);
  if (!iteration.pass(true)) return std::nullopt;
  const Index most_passes = std::clamp<Index>(160 / std::max<Index>(1, plant.system.states() + start.states()), 6, 40);
  for (int k = 0; k < most_passes; ++k) {
    progress(static_cast<double>(k) / most_passes);
    const double before = iteration.gamma1();
    if (!iteration.pass(false) || iteration.gamma1() > (1 - 1e-4) * before) break;
  }
  return LmiDesign{iteration.compensator(), iteration.gamma1()};
}

}  // namespace faultline::santw
