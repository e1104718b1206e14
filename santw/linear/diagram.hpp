#pragma once

#include <initializer_list>
#include <vector>

#include "santw/linear/state_space.hpp"

namespace faultline::santw {

/// A vector of linear combinations of the variables of one Diagram. Columns that it lacks are zero.
struct Signal {
  Matrix map;

  Index size() const { return map.rows(); }
  Signal part(Index first, Index count) const { return {map.middleRows(first, count)}; }
};

Signal zero_signal(Index size);
Signal stack(std::initializer_list<Signal> parts);
Signal operator+(const Signal& left, const Signal& right);
Signal operator-(const Signal& left, const Signal& right);
Signal operator*(const Matrix& gain, const Signal& signal);
Signal operator*(double gain, const Signal& signal);

/// Connects linear systems as a block diagram does. Each block is realised once, so no pole is duplicated.
class Diagram {
 public:
  /// The next inputs of the finished system.
  Signal input(Index size);
  /// The output of a new block.
  Signal through(const StateSpace& block, const Signal& in);
  /// A signal that is fed back: use it now and define() it later.
  Signal feedback(Index size);
  void define(const Signal& fed_back, const Signal& value);

  /// States are in the order of the blocks. Throws NumericalError if an algebraic loop is singular.
  StateSpace system(std::initializer_list<Signal> outputs) const;

 private:
  Signal variables(Index size, std::vector<Index>& kind);

  Index count_ = 0;
  std::vector<Index> states_, inputs_, fed_back_;
  Signal derivatives_, defined_, definitions_;
};

}  // namespace faultline::santw
