#pragma once

#include <vector>

#include "santw/linear/linalg.hpp"

namespace faultline::santw {

/// x' = a x + b u, y = c x + d u, or the same with x[k+1] for x'. The sizes agree even where one is 0.
struct StateSpace {
  Eigen::MatrixXd a, b, c, d;

  Index states() const { return a.rows(); }
  Index inputs() const { return d.cols(); }
  Index outputs() const { return d.rows(); }
};

/// A system without states.
StateSpace static_gain(const Matrix& d);

/// num / den, highest power first. Throws InputError, without a location, if it is improper or `den` is zero.
StateSpace from_transfer(const std::vector<double>& num, const std::vector<double>& den);

/// The bilinear transform. A constant input holds the same state as in continuous time.
/// Throws InputError, without a location, if there is a pole at 2 / period.
StateSpace tustin(const StateSpace& system, double period);

/// The exact sampled system for an input that is held over each period.
StateSpace zero_order_hold(const StateSpace& system, double period);

/// c (s I - a)^-1 b + d; not finite at a pole.
ComplexMatrix response(const StateSpace& system, Complex s);

/// `first`, whose output drives `second`.
StateSpace series(const StateSpace& first, const StateSpace& second);

/// Side by side, unconnected.
StateSpace append(const StateSpace& upper, const StateSpace& lower);

/// `count` copies side by side.
StateSpace repeat(const StateSpace& system, Index count);

/// left * system * right.
StateSpace scaled(const Matrix& left, const StateSpace& system, const Matrix& right);

/// The lower linear fractional transformation: `controller` reads the last outputs of `plant` and drives its last
/// inputs. The plant's states come first. Throws NumericalError if the algebraic loop is singular.
StateSpace close_loop(const StateSpace& plant, const StateSpace& controller);

/// The same system with its states scaled by powers of two, so that the entries are of like size.
StateSpace balanced(const StateSpace& system);

}  // namespace faultline::santw
