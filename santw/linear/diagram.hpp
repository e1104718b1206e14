#pragma once

#include <initializer_list>
#include <vector>

#include "santw/linear/state_space.hpp"

namespace faultline::santw {

/// A vector of linear combinations of the variables of one Diagram. Columns that it lacks are zero.
struct Wire {
  Matrix map;

  Index size() const { return map.rows(); }
  Wire part(Index first, Index count) const { return {map.middleRows(first, count)}; }
};

Wire zero_wire(Index size);
Wire stack(std::initializer_list<Wire> parts);
Wire operator+(const Wire& left, const Wire& right);
Wire operator-(const Wire& left, const Wire& right);
Wire operator*(const Matrix& gain, const Wire& signal);
Wire operator*(double gain, const Wire& signal);

/// Connects linear systems as a block diagram does. Each block is realised once, so no pole is duplicated.
class Diagram {
 public:
  /// The next inputs of the finished system.
  Wire input(Index size);
  /// The output of a new block.
  Wire through(const StateSpace& block, const Wire& in);
  /// A signal that is fed back: use it now and define() it later.
  Wire feedback(Index size);
  void define(const Wire& fed_back, const Wire& value);

  /// States are in the order of the blocks. Throws NumericalError if an algebraic loop is singular.
  StateSpace system(std::initializer_list<Wire> outputs) const;

 private:
  Wire variables(Index size, std::vector<Index>& kind);

  Index count_ = 0;
  std::vector<Index> states_, inputs_, fed_back_;
  Wire derivatives_, defined_, definitions_;
};

}  // namespace faultline::santw
