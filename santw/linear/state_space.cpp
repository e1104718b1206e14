#include "santw/linear/state_space.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.hpp"

namespace faultline::santw {
namespace {

std::vector<double> without_leading_zeros(const std::vector<double>& polynomial) {
  return {std::find_if(polynomial.begin(), polynomial.end(), [](double c) { return c != 0; }), polynomial.end()};
}

}  // namespace

StateSpace static_gain(const Matrix& d) { return {zeros(0, 0), zeros(0, d.cols()), zeros(d.rows(), 0), d}; }

StateSpace from_transfer(const std::vector<double>& num, const std::vector<double>& den) {
  std::vector<double> top = without_leading_zeros(num);
  const std::vector<double> bottom = without_leading_zeros(den);
  if (bottom.empty()) throw InputError("the denominator 'den' is zero");
  if (top.size() > bottom.size())
    throw InputError(
        fmt::format("the transfer function is improper: 'num' has degree {} and 'den' degree {}; add a filter pole",
                    top.size() - 1, bottom.size() - 1));
  top.insert(top.begin(), bottom.size() - top.size(), 0.0);

  const Index n = std::ssize(bottom) - 1;
  const double direct = top[0] / bottom[0];
  StateSpace result{zeros(n, n), Matrix::Identity(n, 1), zeros(1, n), Matrix::Constant(1, 1, direct)};
  for (Index k = 0; k < n; ++k) {
    result.a(0, k) = -bottom[k + 1] / bottom[0];
    result.c(0, k) = (top[k + 1] - direct * bottom[k + 1]) / bottom[0];
    if (k > 0) result.a(k, k - 1) = 1;
  }
  return balanced(result);
}

StateSpace tustin(const StateSpace& system, double period) {
  const Matrix half = period / 2 * system.a, one = identity(system.states());
  const std::optional<Matrix> back = try_solve(one - half, one);
  if (!back)
    throw InputError(fmt::format("a controller pole at +{:g} rad/s cannot be sampled every {:g} s; change the rate",
                                 2 / period, period));
  const Matrix b = period * *back * system.b;
  return {*back * (one + half), b, system.c * *back, system.d + system.c * b / 2};
}

StateSpace zero_order_hold(const StateSpace& system, double period) {
  const Index n = system.states(), m = system.inputs();
  const Matrix flow = exponential(period * blocks({{system.a, system.b}, {zeros(m, n + m)}}));
  return {flow.topLeftCorner(n, n), flow.topRightCorner(n, m), system.c, system.d};
}

ComplexMatrix response(const StateSpace& system, Complex s) {
  ComplexMatrix shifted = -system.a.cast<Complex>();
  shifted.diagonal().array() += s;
  return system.c.lazyProduct(solve_complex(shifted, system.b.cast<Complex>())) + system.d;
}

StateSpace series(const StateSpace& first, const StateSpace& second) {
  return {blocks({{first.a, zeros(first.states(), second.states())}, {second.b * first.c, second.a}}),
          blocks({{first.b}, {second.b * first.d}}), blocks({{second.d * first.c, second.c}}), second.d * first.d};
}

StateSpace append(const StateSpace& upper, const StateSpace& lower) {
  return {block_diagonal(upper.a, lower.a), block_diagonal(upper.b, lower.b), block_diagonal(upper.c, lower.c),
          block_diagonal(upper.d, lower.d)};
}

StateSpace repeat(const StateSpace& system, Index count) {
  StateSpace result;
  for (Index k = 0; k < count; ++k) result = append(result, system);
  return result;
}

StateSpace scaled(const Matrix& left, const StateSpace& system, const Matrix& right) {
  return {system.a, system.b * right, left * system.c, left * system.d * right};
}

StateSpace close_loop(const StateSpace& plant, const StateSpace& controller) {
  const Index n = plant.states(), q = controller.states(), m = controller.outputs(), p = controller.inputs();
  const Index w = plant.inputs() - m, z = plant.outputs() - p;
  const Matrix d22 = plant.d.bottomRightCorner(p, m);
  // The controls and the measurements in terms of [plant state; controller state; w].
  const Matrix open = blocks({{plant.c.bottomRows(p), zeros(p, q), plant.d.bottomLeftCorner(p, w)}});
  Matrix u = controller.d * open;
  u.middleCols(n, q) += controller.c;
  if (!d22.isZero(0)) {
    const std::optional<Matrix> solved = try_solve(identity(m) - controller.d * d22, u);
    if (!solved) throw NumericalError("the algebraic loop through the direct feedthrough has no unique solution");
    u = *solved;
  }
  const Matrix y = open + d22 * u;
  const Matrix top = blocks({{plant.a, zeros(n, q), plant.b.leftCols(w)}}) + plant.b.rightCols(m) * u;
  const Matrix middle = blocks({{zeros(q, n), controller.a, zeros(q, w)}}) + controller.b * y;
  const Matrix bottom =
      blocks({{plant.c.topRows(z), zeros(z, q), plant.d.topLeftCorner(z, w)}}) + plant.d.topRightCorner(z, m) * u;
  const Matrix both = blocks({{top}, {middle}});
  return {both.leftCols(n + q), both.rightCols(w), bottom.leftCols(n + q), bottom.rightCols(w)};
}

StateSpace balanced(const StateSpace& system) {
  const Index n = system.states();
  if (n == 0) return system;
  // One extra node stands for the inputs and outputs.
  Matrix graph = blocks({{system.a, system.b.rowwise().norm()}, {system.c.colwise().norm(), zeros(1, 1)}});
  graph.diagonal().setZero();
  const Vector all = balancing(graph);
  const Vector t = all.head(n) / all(n), back = t.cwiseInverse();
  return {back.asDiagonal() * system.a * t.asDiagonal(), back.asDiagonal() * system.b, system.c * t.asDiagonal(),
          system.d};
}

}  // namespace faultline::santw
