#include "santw/safety/certificate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "santw/linear/norm.hpp"
#include "santw/linear/sdp.hpp"

namespace faultline::santw {
namespace {

// M, from the saturation errors to the saturating values, with both and time in their typical units.
StateSpace around_limits(const ControlSystem& system, const StateSpace& compensated, Index further_inputs) {
  const Loop& loop = system.model();
  const Vector units = pattern_of(loop, true, false) + system.scales.input * pattern_of(loop, false, true);
  const Matrix chosen = identity(loop.channels())(system.limited_channels(), Eigen::indexing::all);
  const Matrix inputs = block_diagonal(units.asDiagonal() * chosen.transpose(),
                                       Matrix::Identity(compensated.inputs() - loop.channels(), further_inputs));
  StateSpace m = scaled(chosen * units.cwiseInverse().asDiagonal(), compensated, inputs);
  m.a /= system.scales.omega;
  m.b /= system.scales.omega;
  return balanced(m);
}

Vector units_of_limits(const ControlSystem& system) {
  const std::vector<Index> limited = system.limited_channels();
  Vector result(limited.size());
  for (Index k = 0; k < result.size(); ++k) result(k) = limited[k] < system.model().limited ? 1 : system.scales.input;
  return result;
}

struct Multipliers {
  Vector sector, popov;
};

// The multipliers that leave the widest margin at these frequencies. Popov's need channels without feedthrough.
std::optional<Multipliers> best_multipliers(const StateSpace& m, const std::vector<Index>& groups,
                                            const std::vector<double>& omegas, bool popov) {
  const Index n = m.outputs();
  Unknowns unknowns;
  const Index margin = unknowns.scalar();
  const Unknown sector = unknowns.matrix(groups.back() + 1, 1), slope = unknowns.matrix(n, 1);
  const Vector eligible = (popov ? 1 : 0) * (m.d.rowwise().norm().array() == 0).cast<double>();
  const auto multipliers = [&](const Vector& x) {
    return Multipliers{Vector(sector(x))(groups), slope(x).cwiseProduct(eligible)};
  };
  std::vector<ComplexMatrix> responses;
  responses.reserve(omegas.size());
  for (const double omega : omegas) responses.push_back(response(m, {0, omega}));

  const Inequalities inequalities = [&](const Vector& x) {
    const auto [t, l] = multipliers(x);
    std::vector<Matrix> result{(t.array() - x(margin)).matrix().asDiagonal(), (1 - t.array()).matrix().asDiagonal(),
                               (l.array() + 1 - eligible.array()).matrix().asDiagonal(),
                               (1 - l.array() / 100).matrix().asDiagonal()};
    for (size_t k = 0; k < omegas.size(); ++k) {
      const Matrix re = responses[k].real(), im = responses[k].imag();
      const Matrix real = t.asDiagonal() * (identity(n) + re) - omegas[k] * l.asDiagonal() * im;
      const Matrix imaginary = t.asDiagonal() * im + omegas[k] * l.asDiagonal() * re;
      result.emplace_back(plus_transpose(blocks({{real, -imaginary}, {imaginary, real}})) / (1 + responses[k].norm()) -
                          x(margin) * identity(2 * n));
    }
    return result;
  };
  const std::optional<Vector> x = solve_lmi(-Vector::Unit(unknowns.count(), margin), inequalities, 1e-7);
  if (!x || (*x)(margin) < 1e-6) return std::nullopt;
  return multipliers(*x);
}

// N is strictly positive real exactly when (I - N) (I + N)^-1 has a norm below 1, and that norm can be had exactly.
Peak scattering_norm(const StateSpace& m, const Multipliers& multipliers) {
  const Matrix t = multipliers.sector.asDiagonal(), l = multipliers.popov.asDiagonal(), one = identity(m.outputs());
  const Matrix unit = multipliers.sector.cwiseSqrt().cwiseInverse().asDiagonal();
  const StateSpace n = scaled(unit, {m.a, m.b, t * m.c + l * m.c * m.a, t * (one + m.d) + l * m.c * m.b}, unit);
  if (symmetric_eigensystem(n.d).values(0) <= 0) return {HUGE_VAL, HUGE_VAL};
  return hinf_norm(close_loop(static_gain(blocks({{one, -2 * one}, {one, -one}})), n));
}

std::optional<Multipliers> absolute_stability(const StateSpace& m, const std::vector<Index>& groups, bool popov) {
  std::vector<double> omegas = log_spaced(1e-2, 1e3, 5);
  omegas.insert(omegas.end(), {0, 1e7});
  for (int round = 0; round < 20; ++round) {
    std::optional<Multipliers> found = best_multipliers(m, groups, omegas, popov);
    if (!found) break;
    const Peak peak = scattering_norm(m, *found);
    if (peak.gain < 1 - 1e-7) return found;
    if (std::isinf(peak.omega)) break;
    omegas.push_back(peak.omega);
  }
  return std::nullopt;
}

// Coordinates in which the loop's Gramian is the identity; the inequality is then well scaled.
StateSpace normalised(const StateSpace& m) {
  const StateSpace step = tustin({m.a, identity(m.states()), m.c, zeros(m.outputs(), m.states())}, 1);
  Matrix power = step.a, gramian = step.b * (m.b * m.b.transpose() + 0.01 * identity(m.states())) * step.b.transpose();
  for (int k = 0; k < 40 && power.norm() > 1e-8; ++k, power = power * power)
    gramian += power * gramian * power.transpose();
  const SymmetricEigenSystem parts = symmetric_eigensystem(gramian);
  const Vector root = parts.values.cwiseMax(1e-14 * parts.values.maxCoeff()).cwiseSqrt();
  const Matrix to = parts.vectors * root.asDiagonal(),
               back = root.cwiseInverse().asDiagonal() * parts.vectors.transpose();
  return {back * m.a * to, back * m.b, m.c * to, m.d};
}

// How far each limited channel is from its limit at the operating point, in its typical unit.
Vector distances(const ControlSystem& system, const StateSpace& compensated) {
  const Vector values =
      response(compensated, 0).real().rightCols(system.operating_point.size()) * system.operating_point;
  Vector room = (system.upper - values).cwiseMin(values - system.lower);
  if (system.converter)
    for (Index k = 0; k < room.size(); ++k) room(k) = system.upper(k) - values.segment(k - k % 2, 2).norm();
  return Vector(room(system.limited_channels())).cwiseQuotient(units_of_limits(system));
}

// The generalised sector condition holds on the ellipsoid x' Q^-1 x <= 1. This finds the longest multiple of `start`
// in it. In the w-plane x is the mean of two successive states, which the ellipsoid's convexity covers.
std::optional<double> largest_step(const StateSpace& m, const Vector& start, const std::vector<Index>& groups,
                                   const Vector& room) {
  const Index n = m.states(), count = m.outputs();
  Unknowns unknowns;
  const Index length = unknowns.scalar();
  const Unknown ellipsoid = unknowns.symmetric(n), gain = unknowns.matrix(count, n);
  const Unknown sector = unknowns.matrix(groups.back() + 1, 1);
  const double size = room.minCoeff();
  const Vector direction = start.normalized();
  const Inequalities inequalities = [&](const Vector& x) {
    const Matrix q = ellipsoid(x), y = gain(x), u = Vector(Vector(sector(x))(groups)).asDiagonal();
    std::vector<Matrix> result{
        symmetric_blocks({{-plus_transpose(m.a * q), m.b * u - q * m.c.transpose() + y.transpose()},
                          {2 * u + plus_transpose(m.d * u)}}),
        symmetric_blocks({{scalar(1), x(length) * direction.transpose()}, {q}}), u,
        scalar(1 - (q.trace() + u.trace()) / 1e5)};
    for (Index k = 0; k < count;) {
      const Index width = std::count(groups.begin(), groups.end(), groups[k]);
      result.push_back(symmetric_blocks({{identity(width), size / room(k) * y.middleRows(k, width)}, {q}}));
      k += width;
    }
    return result;
  };
  const std::optional<Vector> x = solve_lmi(-Vector::Unit(unknowns.count(), length), inequalities, 1e-6, 1e-3);
  if (!x || (*x)(length) <= 0) return std::nullopt;
  return (*x)(length)*size / start.norm();
}

Certificate regional(const ControlSystem& system, const StateSpace& compensated, Index most_states) {
  const Vector room = distances(system, compensated);
  if (room.minCoeff() < 1e-6) return {.obstacle = "the operating point lies on or beyond a limit"};
  if (compensated.states() > most_states)
    return {.obstacle = fmt::format("a regional one was not sought, as the loop has more than {} states", most_states)};
  const Index references = system.model().tracked, count = room.size();
  const StateSpace m = normalised(around_limits(system, compensated, references));
  Vector direction = system.operating_point.head(references);
  if (direction.isZero(0)) direction.setOnes();
  const Vector start = solve(m.a, m.b.rightCols(references) * direction / direction.cwiseAbs().maxCoeff());
  if (start.isZero(0)) return {.obstacle = "the reference does not move the loop"};
  const std::optional<double> step =
      largest_step({m.a, m.b.leftCols(count), m.c, m.d.leftCols(count)}, start, multiplier_groups(system), room);
  if (!step) return {.obstacle = "no invariant ellipsoid passed its recheck"};
  return {.kind = Certificate::Kind::regional, .step = *step};
}

}  // namespace

std::vector<Index> multiplier_groups(const ControlSystem& system) {
  std::vector<Index> result(system.limited_channels().size());
  for (Index k = 0; k < std::ssize(result); ++k) result[k] = system.converter ? k / 2 : k;
  return result;
}

Certificate certify(const ControlSystem& system, const StateSpace& compensator, Index most_states) {
  std::vector<StateSpace> loops;
  for (const Loop& loop : system.loops) {
    loops.push_back(compensated_loop(loop, compensator));
    if (spectral_abscissa(loops.back().a) >= -1e-9 * system.scales.omega)
      return {.obstacle = "the loop is not asymptotically stable while nothing saturates"};
  }
  const std::vector<Index> groups = multiplier_groups(system);
  // Popov's criterion is for continuous time and for saturations that act on each channel alone.
  const bool popov_applies = system.model().period == 0 && !system.converter;
  for (const bool popov : {false, true}) {
    if (popov && !popov_applies) break;
    std::optional<Multipliers> found;
    for (size_t k = loops.size(); k-- > 0;)
      if (!(found = absolute_stability(around_limits(system, loops[k], 0), groups, popov))) break;
    if (!found) continue;
    const Vector to_user_units = units_of_limits(system).cwiseAbs2().cwiseInverse();
    return {popov ? Certificate::Kind::popov : Certificate::Kind::circle, found->sector.cwiseProduct(to_user_units),
            found->popov.cwiseProduct(to_user_units) / system.scales.omega};
  }
  return regional(system, loops.front(), most_states);
}

}  // namespace faultline::santw
