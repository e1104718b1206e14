#include "santw/linear/diagram.hpp"

#include <algorithm>

#include "base/error.hpp"

namespace faultline::santw {
namespace {

Matrix widened(const Wire& signal, Index width) {
  return blocks({{signal.map, zeros(signal.size(), width - signal.map.cols())}});
}

}  // namespace

Wire zero_wire(Index size) { return {zeros(size, 0)}; }

Wire stack(std::initializer_list<Wire> parts) {
  Index width = 0;
  for (const Wire& part : parts) width = std::max(width, part.map.cols());
  Matrix map = zeros(0, width);
  for (const Wire& part : parts) map = blocks({{map}, {widened(part, width)}});
  return {map};
}

Wire operator+(const Wire& left, const Wire& right) {
  if (left.size() != right.size()) throw std::logic_error("signals of different sizes are added");
  const Index width = std::max(left.map.cols(), right.map.cols());
  return {widened(left, width) + widened(right, width)};
}

Wire operator-(const Wire& left, const Wire& right) { return left + -1.0 * right; }

Wire operator*(const Matrix& gain, const Wire& signal) {
  if (gain.cols() != signal.size()) throw std::logic_error("a signal does not fit its block");
  return {gain * signal.map};
}

Wire operator*(double gain, const Wire& signal) { return {gain * signal.map}; }

Wire Diagram::variables(Index size, std::vector<Index>& kind) {
  for (Index k = 0; k < size; ++k) kind.push_back(count_++);
  return {pick(count_ - size, size, count_)};
}

Wire Diagram::input(Index size) { return variables(size, inputs_); }

Wire Diagram::feedback(Index size) { return variables(size, fed_back_); }

Wire Diagram::through(const StateSpace& block, const Wire& in) {
  const Wire state = variables(block.states(), states_);
  derivatives_ = stack({derivatives_, block.a * state + block.b * in});
  return block.c * state + block.d * in;
}

void Diagram::define(const Wire& fed_back, const Wire& value) {
  defined_ = stack({defined_, fed_back});
  definitions_ = stack({definitions_, value});
}

StateSpace Diagram::system(std::initializer_list<Wire> outputs) const {
  const Matrix all = identity(count_), loops = all(Eigen::indexing::all, fed_back_);
  const Matrix known = blocks({{all(Eigen::indexing::all, states_), all(Eigen::indexing::all, inputs_)}});
  const Matrix equations = widened(defined_ - definitions_, count_);
  if (equations.rows() != loops.cols()) throw std::logic_error("a fed-back signal is not defined");
  const std::optional<Matrix> solved = try_solve(equations * loops, -equations * known);
  if (!solved) throw NumericalError("the algebraic loop through the direct feedthrough has no unique solution");
  const Matrix values = known + loops * *solved;
  const Matrix top = widened(derivatives_, count_) * values, bottom = widened(stack(outputs), count_) * values;
  const Index n = std::ssize(states_), m = std::ssize(inputs_);
  return {top.leftCols(n), top.rightCols(m), bottom.leftCols(n), bottom.rightCols(m)};
}

}  // namespace faultline::santw
