#include "santw/methods/nonsmooth.hpp"

#include <algorithm>
#include <cmath>

#include "santw/linear/quadratic_program.hpp"

namespace faultline::santw {
namespace {

using Point = Evaluator::Point;

constexpr double move_limit = 0.7;
constexpr double highest_penalty = 300;
constexpr double stable_enough = -0.02;  // where the stabilising phase hands over

// Sequential quadratic programming on max(objective pieces) + penalty * max(0, constraint pieces). The gradients of
// the nearly active pieces span the generalised gradient; a BFGS matrix supplies the curvature.
class Descent {
 public:
  Descent(const Evaluator& evaluator, const Vector& x, bool stabilising)
      : evaluator_(evaluator), point_(evaluator.evaluate(x, stabilising)), curvature_(identity(x.size())) {}

  const Point& point() const { return point_; }
  bool usable() const { return std::isfinite(point_.objective); }

  /// After the evaluator has learnt of more frequencies or poles. No gradient leads out of an ill-posed pattern, so
  /// from there the descent goes back to `start`.
  void reevaluate(const Vector& start) {
    point_ = evaluator_.evaluate(point_.x, false);
    if (!usable()) point_ = evaluator_.evaluate(start, false);
  }

  void run(int iterations, double tolerance) {
    int idle = 0;
    bool fresh = false;
    for (int k = 0; k < iterations && idle < 6 && usable(); ++k) {
      if (point_.stabilising && point_.objective < stable_enough) return;
      std::vector<Piece> pieces = point_.pieces;
      evaluator_.linearise(point_, pieces);
      const Step step = plan(pieces);
      const double before = merit(point_);
      if (step.promise < tolerance / 10) return;
      if (advance(step, pieces)) {
        idle = before - merit(point_) < tolerance ? idle + 1 : 0;
        fresh = false;
      } else {
        if (fresh) return;
        curvature_ = identity(point_.x.size());
        fresh = true;
      }
    }
  }

 private:
  struct Step {
    Vector change, multipliers;
    double violation = 0;  ///< that the linear model expects
    double promise = 0;    ///< the decrease of the merit that it expects
  };

  double merit(double objective, double violation) const { return objective + penalty_ * violation; }
  double merit(const Point& point) const { return merit(point.objective, point.violation); }

  // The unknowns are the step, the change of the objective and the violation.
  Step solve_model(const std::vector<Piece>& pieces) const {
    const Index n = point_.x.size(), m = std::ssize(pieces);
    Matrix a = zeros(m + 2 * n + 2, n + 2);
    Vector b(a.rows()), cost = Vector::Zero(n + 2);
    for (Index k = 0; k < m; ++k) {
      const Piece& piece = pieces[k];
      a.row(k).head(n) = piece.gradient;
      a(k, piece.constraint ? n + 1 : n) = -1;
      b(k) = (piece.constraint ? 0 : point_.objective) - piece.value;
    }
    a.block(m, 0, 2 * n, n) = blocks({{identity(n)}, {-identity(n)}});
    b.segment(m, n) = (evaluator_.upper() - point_.x).cwiseMin(move_limit);
    b.segment(m + n, n) = (point_.x - evaluator_.lower()).cwiseMin(move_limit);
    a.bottomRightCorner(2, 2) = -identity(2);
    b.tail(2) << 10, 0;
    cost.tail(2) << 1, penalty_;
    const QuadraticSolution solution = solve_quadratic_program(block_diagonal(curvature_, zeros(2, 2)), cost, a, b);
    const double violation = std::max(0.0, solution.x(n + 1));
    return {solution.x.head(n), solution.multipliers.head(m), violation,
            penalty_ * (point_.violation - violation) - solution.x(n)};
  }

  // The penalty grows until a step also mends the constraints.
  Step plan(const std::vector<Piece>& pieces) {
    Step step = solve_model(pieces);
    if (step.violation > 0.9 * point_.violation + 1e-6 && penalty_ < highest_penalty) {
      penalty_ *= 2;
      step = solve_model(pieces);
    }
    return step;
  }

  bool advance(const Step& step, const std::vector<Piece>& pieces) {
    double length = 1;
    for (int k = 0; k < 10; ++k, length *= 0.35) {
      const Vector x = (point_.x + length * step.change).cwiseMax(evaluator_.lower()).cwiseMin(evaluator_.upper());
      const double wanted = merit(point_) - 1e-3 * length * step.promise;
      const auto fails = [&](double objective, double violation) { return merit(objective, violation) > wanted; };
      Point trial = evaluator_.evaluate(x, point_.stabilising, fails);
      if (fails(trial.objective, trial.violation)) continue;
      learn(trial, step, pieces);
      point_ = std::move(trial);
      return true;
    }
    return false;
  }

  // Powell's damped BFGS update, on the gradient of the Lagrangian.
  void learn(const Point& next, const Step& step, const std::vector<Piece>& pieces) {
    std::vector<Piece> active;
    std::vector<double> weights;
    const Vector s = next.x - point_.x, predicted = curvature_ * s;
    Vector y = Vector::Zero(s.size());
    for (size_t k = 0; k < pieces.size(); ++k) {
      if (step.multipliers(k) < 1e-5) continue;
      active.push_back(pieces[k]);
      weights.push_back(step.multipliers(k));
      y -= weights.back() * pieces[k].gradient;
    }
    evaluator_.linearise(next, active);
    for (size_t k = 0; k < active.size(); ++k) y += weights[k] * active[k].gradient;
    const double expected = s.dot(predicted), found = s.dot(y);
    if (expected < 1e-20) return;
    if (found < 0.2 * expected) y += (1 - 0.8 * expected / (expected - found)) * (predicted - y);
    curvature_ += y * y.transpose() / s.dot(y) - predicted * predicted.transpose() / expected;
  }

  const Evaluator& evaluator_;
  Point point_;
  Matrix curvature_;
  double penalty_ = 2;
};

bool better(const StructuredDesign& a, const StructuredDesign& b) {
  if (a.poles_stable != b.poles_stable) return a.poles_stable;
  if (a.feasible() != b.feasible()) return a.feasible();
  return a.feasible() ? a.objective < b.objective : a.worst_excess < b.worst_excess;
}

// Descends, checks the result against the exact norms and every pole, and goes on if that showed something new.
// A descent that cannot beat `to_beat` is not worth the check.
std::optional<StructuredDesign> polish(Evaluator& evaluator, const Vector& start, double tolerance, double to_beat) {
  Descent stabiliser(evaluator, start, true);
  if (stabiliser.point().objective > -1e-6) stabiliser.run(150, 1e-7);
  Descent descent(evaluator, stabiliser.point().x, false);
  std::optional<StructuredDesign> result;
  for (int round = 0; round < 12 && descent.usable(); ++round) {
    descent.run(round == 0 ? 200 : 80, tolerance);
    if (std::exp(descent.point().objective) > to_beat) break;
    const Evaluator::Verdict verdict = evaluator.refine(descent.point());
    const StructuredDesign design{descent.point().compensator, verdict.objective, verdict.worst_excess,
                                  verdict.poles_stable};
    if (!result || better(design, *result)) result = design;
    const bool settled = design.feasible() && verdict.objective < std::exp(descent.point().objective + 10 * tolerance);
    if (!verdict.extended || (settled && tolerance > 1e-5)) break;
    descent.reevaluate(stabiliser.point().x);
  }
  return result;
}

}  // namespace

std::optional<StructuredDesign> minimise_norm(std::vector<Requirement> requirements, const Structure& structure,
                                              const Search& search) {
  Evaluator evaluator(std::move(requirements), structure, search.typical_omega);
  std::mt19937 generator(search.seed);
  std::optional<StructuredDesign> best;
  for (int start = 0; start < search.starts; ++start) {
    if (search.progress) search.progress(static_cast<double>(start) / search.starts);
    Vector x = Vector::Zero(evaluator.lower().size());
    x.head(structure.size()) = start == 0 ? structure.plain_start() : structure.random_start(generator);
    const double to_beat = best && best->feasible() ? best->objective : HUGE_VAL;
    const std::optional<StructuredDesign> design = polish(evaluator, x, search.tolerance, to_beat);
    if (design && (!best || better(*design, *best))) best = design;
  }
  return best;
}

}  // namespace faultline::santw
