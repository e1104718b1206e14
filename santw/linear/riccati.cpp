#include "santw/linear/riccati.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "santw/linear/norm.hpp"

namespace faultline::santw {
namespace {

// The plant without D22, rotated and scaled so that D12 = [0; I] and D21 = [0 I].
struct NormalPlant {
  StateSpace system;
  Index w = 0, u = 0, z = 0, y = 0;
  Matrix to_controls, from_measurements;

  NormalPlant dual() const {
    return {{system.a.transpose(), system.c.transpose(), system.b.transpose(), system.d.transpose()}, z, y, w, u};
  }
};

// For a tall d of full rank, an orthogonal `rotation` and a `scale` with rotation * d * scale = [0; I].
struct Normaliser {
  Matrix rotation, scale;
};

std::optional<Normaliser> normaliser(const Matrix& d) {
  const Index rows = d.rows(), columns = d.cols();
  const Svd parts = svd(d);
  if (rows < columns || parts.values(columns - 1) <= 1e-12 * parts.values(0)) return std::nullopt;
  return Normaliser{blocks({{parts.u.rightCols(rows - columns), parts.u.leftCols(columns)}}).transpose(),
                    parts.v * parts.values.cwiseInverse().asDiagonal()};
}

NormalPlant normalise(const GeneralizedPlant& plant) {
  const Index w = plant.disturbances(), u = plant.controls, z = plant.errors(), y = plant.measurements;
  const auto control = normaliser(plant.system.d.topRightCorner(z, u));
  if (!control)
    throw InputError(
        "the problem is singular (D12 lacks full column rank): the action costs nothing at high frequency; give "
        "'weights.action' a non-zero value there, with 'num' and 'den' of equal degree");
  const auto sensor = normaliser(plant.system.d.bottomLeftCorner(y, w).transpose());
  if (!sensor) throw InputError("the problem is singular (D21 lacks full row rank): a measurement is free of noise");
  StateSpace system = scaled(block_diagonal(control->rotation, sensor->scale.transpose()), plant.system,
                             block_diagonal(sensor->rotation.transpose(), control->scale));
  system.d.bottomRightCorner(y, u).setZero();
  return {balanced(system), w, u, z, y, control->scale, sensor->scale.transpose()};
}

// The stabilising solution of a' X + X a - X g X + q = 0, if there is one and it is positive semidefinite.
std::optional<Matrix> stabilising_solution(const Matrix& a, const Matrix& g, const Matrix& q) {
  const Index n = a.rows();
  if (n == 0) return a;
  // A diagonal similarity diag(t, 1/t) balances the Hamiltonian and keeps its structure.
  const Matrix raw = blocks({{a, -g}, {-q, -a.transpose()}});
  const Vector full = balancing(raw), t = full.head(n).cwiseQuotient(full.tail(n)).cwiseSqrt();
  const Vector both = blocks({{t}, {t.cwiseInverse()}});
  const Matrix hamiltonian = both.cwiseInverse().asDiagonal() * raw * both.asDiagonal();

  const std::optional<Schur> schur = ordered_schur(hamiltonian);
  if (!schur || schur->stable != n) return std::nullopt;
  const double rounding = 1e-15 * hamiltonian.norm();
  for (const Complex value : schur->values)
    if (std::abs(value.real()) <= 1e-9 * std::abs(value) + rounding) return std::nullopt;
  // top' * bottom is congruent to X and of size 1 at most, so absolute tolerances suit it.
  const Matrix top = schur->vectors.topLeftCorner(n, n), bottom = schur->vectors.bottomLeftCorner(n, n);
  const Matrix congruent = top.transpose() * bottom;
  if ((congruent - congruent.transpose()).norm() > 1e-5) return std::nullopt;
  if (symmetric_eigensystem(congruent).values(0) < -1e-9) return std::nullopt;
  const std::optional<Matrix> x = try_solve(top.transpose(), bottom.transpose());
  if (!x) return std::nullopt;
  return t.cwiseInverse().asDiagonal() * ((*x + x->transpose()) / 2) * t.cwiseInverse().asDiagonal();
}

// The full-information half of the problem; on the dual plant, the estimation half.
struct Half {
  Matrix x, gain;
};

double feedthrough_floor(const NormalPlant& p) { return norm2(p.system.d.topLeftCorner(p.z - p.u, p.w)); }

std::optional<Half> solve_half(const NormalPlant& p, double gamma) {
  if (gamma <= feedthrough_floor(p)) return std::nullopt;
  const Matrix &b = p.system.b, c = p.system.c.topRows(p.z), d = p.system.d.topRows(p.z);
  Matrix r = d.transpose() * d;
  r.diagonal().head(p.w).array() -= gamma * gamma;
  const std::optional<Matrix> r_inverse = try_solve(r, identity(r.rows()));
  if (!r_inverse) return std::nullopt;
  const Matrix cross = d.transpose() * c;
  const std::optional<Matrix> x =
      stabilising_solution(p.system.a - b * *r_inverse * cross, b * *r_inverse * b.transpose(),
                           c.transpose() * c - cross.transpose() * *r_inverse * cross);
  if (!x) return std::nullopt;
  return Half{*x, -*r_inverse * (cross + b.transpose() * *x)};
}

struct Solution {
  Half control, filter;
};

std::optional<Solution> solve_at(const NormalPlant& p, double gamma) {
  const std::optional<Half> control = solve_half(p, gamma);
  if (!control) return std::nullopt;
  const std::optional<Half> filter = solve_half(p.dual(), gamma);
  if (!filter) return std::nullopt;
  for (const Complex value : eigenvalues(control->x * filter->x))
    if (std::abs(value) >= gamma * gamma) return std::nullopt;
  return Solution{*control, *filter};
}

double optimal_gamma(const NormalPlant& p) {
  double low = std::max(feedthrough_floor(p), feedthrough_floor(p.dual()));
  double high = low > 0 ? 2 * low : 1;
  for (int k = 0; !solve_at(p, high); ++k) {
    if (k == 25)
      throw InputError(
          "the Riccati equations have no stabilising solution at any gamma: a pole on the imaginary axis is not "
          "excited by the inputs or not seen through the weights, or the model is too badly scaled; give that pole "
          "some damping, or change the weights");
    low = high;
    high *= 4;
  }
  low = std::max(low, 1e-12 * high);
  while (high > (1 + 1e-7) * low) {
    const double middle = std::sqrt(low * high);
    (solve_at(p, middle) ? high : low) = middle;
  }
  return high;
}

// Zhou, Doyle and Glover, Robust and Optimal Control, theorem 17.1, with the free parameter at zero.
StateSpace central_controller(const NormalPlant& p, const Solution& solution, double gamma) {
  const StateSpace& s = p.system;
  const Index z1 = p.z - p.u, w1 = p.w - p.y;
  const Matrix d1111 = s.d.block(0, 0, z1, w1), d1112 = s.d.block(0, w1, z1, p.y), d1121 = s.d.block(z1, 0, p.u, w1);
  const Matrix d = -d1121 * d1111.transpose() * solve(gamma * gamma * identity(z1) - d1111 * d1111.transpose(), d1112) -
                   s.d.block(z1, w1, p.u, p.y);
  const Matrix &f = solution.control.gain, l = solution.filter.gain.transpose();
  const Matrix coupling = identity(s.states()) - solution.filter.x * solution.control.x / (gamma * gamma);
  const Matrix b = solve(coupling, (s.b.rightCols(p.u) + l.middleCols(z1, p.u)) * d - l.rightCols(p.y));
  const Matrix innovation = s.c.bottomRows(p.y) + f.middleRows(w1, p.y);
  return scaled(p.to_controls, {s.a + s.b * f - b * innovation, b, f.bottomRows(p.u) - d * innovation, d},
                p.from_measurements);
}

// The controller was designed for y - D22 u.
StateSpace with_feedthrough(const StateSpace& controller, const Matrix& d22) {
  const Index y = d22.rows(), u = d22.cols();
  return close_loop(static_gain(blocks({{zeros(u, y), identity(u)}, {identity(y), -d22}})), controller);
}

}  // namespace

std::optional<Complex> unreachable_pole(const Matrix& a, const Matrix& b) {
  const Index n = a.rows();
  const StateSpace pair = balanced({a, b, b.transpose(), zeros(b.cols(), b.cols())});
  const double size = pair.a.norm() > 0 ? pair.a.norm() : 1;
  ComplexMatrix test(n, n + b.cols());
  for (Index k = 0; k < b.cols(); ++k) test.col(n + k) = size * pair.b.col(k).normalized().cast<Complex>();
  for (const Complex pole : eigenvalues(a)) {
    if (pole.real() < -1e-12 * size || pole.imag() < 0) continue;
    test.leftCols(n) = pair.a.cast<Complex>();
    test.diagonal().array() -= pole;
    if (singular_values(test)(n - 1) < 1e-11 * size) return pole;
  }
  return std::nullopt;
}

void require_stabilisable(const GeneralizedPlant& plant) {
  const StateSpace& s = plant.system;
  if (const auto pole = unreachable_pole(s.a, s.b.rightCols(plant.controls)))
    throw InputError(
        fmt::format("the plant is not stabilisable: its inputs cannot move the pole at {:.4g}{:+.4g}j rad/s; "
                    "add an input that reaches it, or remove that mode from the model",
                    pole->real(), pole->imag()));
  if (const auto pole = unreachable_pole(s.a.transpose(), s.c.bottomRows(plant.measurements).transpose()))
    throw InputError(
        fmt::format("the plant is not detectable: the limited outputs do not show the pole at {:.4g}{:+.4g}j rad/s; "
                    "limit an output that shows it, or remove that mode from the model",
                    pole->real(), pole->imag()));
}

HinfDesign hinf_synthesis(const GeneralizedPlant& plant, double backoff) {
  require_stabilisable(plant);
  const NormalPlant normal = normalise(plant);
  const double optimal = optimal_gamma(normal), gamma = backoff * optimal;
  if (const std::optional<Solution> solution = solve_at(normal, gamma)) {
    const StateSpace controller =
        balanced(with_feedthrough(central_controller(normal, *solution, gamma),
                                  plant.system.d.bottomRightCorner(plant.measurements, plant.controls)));
    const double achieved = hinf_norm(close_loop(plant.system, controller)).gain;
    // Below the optimum would mean that rounding had misled the search.
    if (achieved <= (1 + 1e-4) * gamma) return {controller, achieved, std::min(optimal, achieved)};
  }
  throw InputError(fmt::format(
      "the controller for gamma = {:.6g} fails its recheck, because the problem is nearly singular; raise 'backoff' "
      "or 'weights.action'",
      gamma));
}

}  // namespace faultline::santw
