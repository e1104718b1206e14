#pragma once

#include <random>
#include <vector>

#include "santw/linear/state_space.hpp"

namespace faultline::santw {

/// How the inputs of a block reach its outputs.
enum class Coupling {
  full,      ///< each input has its own poles, and its own numerator to each output
  scalar,    ///< one transfer function, the same on the d and the q axis
  rotating,  ///< as `scalar`, plus a second numerator that turns the signal by a quarter
};

/// One diagonal block of a compensator. It is stable by construction: its poles lie between `slowest` and `fastest`
/// in magnitude, with a damping of at least 0.5.
struct Block {
  Index inputs = 0;
  Index outputs = 0;
  int order = 0;  ///< states for each input
  Coupling coupling = Coupling::full;
  double gain = 1;     ///< a typical size of its entries
  double slowest = 0;  ///< rad/s
  double fastest = 0;  ///< rad/s
};

/// A block-diagonal compensator as a smooth function of parameters, each of which matters at a scale of about 1.
class Structure {
 public:
  explicit Structure(std::vector<Block> parts);

  Index size() const { return lower_.size(); }
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }

  /// Reads the first size() entries of `x`.
  StateSpace realise(const Vector& x) const;

  /// Weak gains, and poles spread evenly over their range.
  Vector plain_start() const;
  Vector random_start(std::mt19937& generator) const;

 private:
  std::vector<Block> blocks_;
  Vector lower_, upper_, plain_;
  std::vector<bool> is_gain_;
};

/// In [0, 1). Unlike the standard distributions, it is the same with every standard library.
double uniform(std::mt19937& generator);

}  // namespace faultline::santw
