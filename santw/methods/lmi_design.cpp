#include "santw/methods/lmi_design.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "santw/linear/norm.hpp"
#include "santw/linear/sdp.hpp"
#include "santw/methods/fixed_structure.hpp"
#include "santw/methods/lmi_output_feedback.hpp"
#include "santw/methods/objectives.hpp"

namespace faultline::santw {
namespace {

constexpr double strictness = 1e-7;

// Theorems 1 and 2 for x' = a x + b u with every state limited. Time and u are in their typical units, and
// equation 10 is divided by beta.
class Theorems {
 public:
  Theorems(Matrix a, Matrix b, const LmiTerms& terms, const Settings& settings)
      : a_(std::move(a)), b_(std::move(b)), terms_(terms), h1_(settings.h1), h2_(settings.h2) {
    const Index n = a_.rows(), order = terms.dynamic ? n : 0;
    gamma1_ = unknowns_.scalar();
    q_ = unknowns_.symmetric(n);
    y1_ = unknowns_.matrix(b_.cols(), n);
    y2_ = unknowns_.matrix(b_.cols(), order);
    ya_ = unknowns_.matrix(order, order);
  }

  // Algorithm 1 with Z for gamma1 Qc, which makes gamma1 an unknown of the same inequality. A large enough Z is
  // feasible whenever any Qc is, so no search for a start is needed.
  std::optional<LmiDesign> iterate(const Progress& progress) const {
    std::optional<Vector> best;
    for (double size = 4; !best && size < 1e6; size *= 16) best = pass(size * identity(a_.rows()));
    if (!best) return std::nullopt;
    // The first passes bring nearly all of the gain, and on a large plant each takes long.
    const Index most_passes = std::clamp<Index>(1500 / unknowns_.count(), 15, 120);
    for (int k = 0; k < most_passes; ++k) {
      progress(static_cast<double>(k) / most_passes);
      const double before = (*best)(gamma1_);
      const std::optional<Vector> next = pass(before * q_(*best));
      if (!next || (*next)(gamma1_) >= before) break;
      best = next;
      if ((*next)(gamma1_) > (1 - 1e-6) * before) break;
    }
    const Matrix p = inverse(q_(*best));
    if (!terms_.dynamic) return LmiDesign{static_gain(y1_(*best) * p), (*best)(gamma1_)};
    return LmiDesign{{ya_(*best) * p, identity(p.rows()), y2_(*best) * p, y1_(*best) * p}, (*best)(gamma1_)};
  }

 private:
  // The closed loop's A Q, its input matrix from x-hat times Q1, and its output matrices times Q.
  struct Products {
    Matrix aq, bq, error, action;
  };

  Products products(const Vector& x) const {
    const Matrix q = q_(x), y1 = y1_(x), closed = a_ * q - b_ * y1;
    if (!terms_.dynamic) return {closed, b_ * y1, -q, -y1};
    const Matrix y2 = y2_(x), ya = ya_(x);
    // The paper misprints the top row of Gamma11.
    return {blocks({{closed + h1_ * b_ * y2, h1_ * closed + h2_ * b_ * y2}, {h1_ * ya - q, h2_ * ya - h1_ * q}}),
            blocks({{b_ * y1}, {q}}), blocks({{-q, -h1_ * q}}), blocks({{h1_ * y2 - y1, h2_ * y2 - h1_ * y1}})};
  }

  std::optional<Vector> pass(const Matrix& z) const {
    const Index n = a_.rows(), m = b_.cols();
    const double root_alpha = std::sqrt(terms_.alpha), z_size = norm2(z);
    const Inequalities inequalities = [&](const Vector& x) {
      const Matrix q = q_(x);
      const Products p = products(x);
      const Index states = p.aq.rows();
      const Matrix b = Matrix::Identity(states, n) * b_ / std::sqrt(terms_.gamma2);
      // The last row is a Schur complement for Z'Z / gamma1.
      std::vector<Matrix> result{
          -symmetric_blocks({{plus_transpose(p.aq), b, p.bq, p.error.transpose(), root_alpha * p.action.transpose(),
                              zeros(states, n)},
                             {-identity(m), zeros(m, 3 * n + m)},
                             {-plus_transpose(q * z), q, root_alpha * y1_(x).transpose(), z.transpose()},
                             {-identity(n), zeros(n, m + n)},
                             {-identity(m), zeros(m, n)},
                             {-x(gamma1_) * identity(n)}}),
          q, scalar(1 - q.trace() / (1e4 * z_size))};
      if (terms_.dynamic) {
        result.push_back(symmetric_blocks({{terms_.fastest * q, ya_(x)}, {terms_.fastest * q}}));
        result.emplace_back(-plus_transpose(ya_(x)) - 2 * terms_.slowest * q);
      }
      return result;
    };
    return solve_lmi(Vector::Unit(unknowns_.count(), gamma1_), inequalities, strictness);
  }

  Matrix a_, b_;
  LmiTerms terms_;
  double h1_, h2_;
  Unknowns unknowns_;
  Index gamma1_ = 0;
  Unknown q_, y1_, y2_, ya_;
};

// The theorems' coordinates, in which the state is y, if there are such.
std::optional<Matrix> state_from_outputs(const Loop& loop, const Weights& weights) {
  if (weights.objective != Objective::paper || loop.plant.states() != loop.limited ||
      !loop.plant.d.topLeftCorner(loop.limited, loop.controls()).isZero(0))
    return std::nullopt;
  return try_solve(loop.plant.c.topRows(loop.limited), identity(loop.limited));
}

// A compensator of the theorem's form that meets equation 10 with a moderate gamma1, in the units of `terms`.
std::optional<StateSpace> feasible_start(const ControlSystem& system, const Weights& weights, const LmiTerms& terms,
                                         unsigned seed) {
  const Loop& loop = system.model();
  const double omega = system.scales.omega, unit = system.scales.input;
  const Structure structure(
      {{loop.limited, loop.controls(), terms.dynamic ? 1 : 0, system.converter ? Coupling::rotating : Coupling::full,
        unit, 1.1 * terms.slowest * omega, terms.fastest * omega / 1.1}});
  std::optional<StateSpace> result;
  for (const double ratio : {1e4, 100.0, 16.0, 4.0}) {
    const std::optional<StructuredDesign> found =
        minimise_norm({whole_norm(attenuation_plant(loop, weights, ratio * weights.beta), loop.period)}, structure,
                      {omega, 3, seed, 1e-3});
    if (!found || found->objective > 0.99) break;
    const StateSpace& k = found->compensator;
    const Matrix b = Matrix::Identity(k.states(), k.inputs());
    result = StateSpace{k.a / omega, b, k.c * k.b * b.transpose() / (omega * unit), k.d / unit};
  }
  return result;
}

}  // namespace

LmiDesign design_by_lmi(const ControlSystem& system, const Settings& settings, const Weights& weights,
                        const Progress& progress) {
  const Loop& loop = system.model();
  const double omega = system.scales.omega, unit = system.scales.input;
  const double fastest = settings.pole_limit.value_or(std::min(50 * omega, system.scales.fastest)) / omega;
  const LmiTerms terms{weights.alpha / weights.beta * unit * unit, weights.gamma2 / weights.beta * unit * unit,
                       settings.method == Method::lmi_dynamic, std::min(system.scales.slowest / omega, fastest / 10),
                       fastest};
  GeneralizedPlant plant = attenuation_plant(loop, weights, 1);
  require_lmi_size(plant.system.states() * (plant.system.states() + 1) / 2);
  require_stabilisable(plant);

  std::optional<LmiDesign> design;
  if (const std::optional<Matrix> to_state = state_from_outputs(loop, weights)) {
    const Matrix c = loop.plant.c.topRows(loop.limited) / omega;
    design = Theorems(c * loop.plant.a * *to_state, unit * c * loop.plant.b.leftCols(loop.controls()), terms, settings)
                 .iterate(progress);
  } else if (const std::optional<StateSpace> start = feasible_start(system, weights, terms, settings.seed)) {
    const Index ny = loop.limited, nu = loop.controls();
    const double root_beta = std::sqrt(weights.beta);
    plant.system = scaled(block_diagonal(identity(ny + nu) / root_beta, identity(ny)), plant.system,
                          block_diagonal(block_diagonal(identity(ny), root_beta * identity(plant.disturbances() - ny)),
                                         unit * identity(nu)));
    plant.system.a /= omega;
    plant.system.b /= omega;
    design = iterate_output_feedback(plant, *start, terms, progress);
  }
  if (!design)
    throw InputError(fmt::format(
        "the inequality is infeasible: no compensator was found that stabilises the plant and keeps the squared gain "
        "from the nominal control below gamma2 = {:.4g}; raise 'gamma2' or lower 'beta'{}",
        weights.gamma2, terms.dynamic ? ", or lower 'h1' against 'h2'" : ""));
  const StateSpace& found = design->compensator;
  return {{omega * found.a, omega * found.b, unit * found.c, unit * found.d}, weights.beta * design->gamma1};
}

double true_gamma1(const Loop& loop, const Weights& weights, const StateSpace& compensator) {
  const auto holds = [&](double gamma1) {
    return hinf_norm(close_loop(attenuation_plant(loop, weights, gamma1).system, compensator)).gain < 1;
  };
  double low = 1e-6 * weights.beta, high = 1e12 * weights.beta;
  if (!holds(high)) return HUGE_VAL;
  while (high > (1 + 1e-8) * low) {
    const double middle = std::sqrt(low * high);
    (holds(middle) ? high : low) = middle;
  }
  return high;
}

}  // namespace faultline::santw
