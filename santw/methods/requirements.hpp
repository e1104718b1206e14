#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "santw/linear/riccati.hpp"
#include "santw/linear/small_loop.hpp"
#include "santw/methods/structure.hpp"

namespace faultline::santw {

/// A block of a closed loop whose H-infinity norm is minimised or bounded.
struct Channel {
  Index row = 0, rows = 0, column = 0, columns = 0;
  double bound = 0;  ///< 0 to minimise it
  /// If not empty, the square block counts as D block D^-1, for a free positive diagonal D. Row k has the free
  /// number scaling[k], so that rows can share one.
  std::vector<Index> scaling;
};

/// One loop that the compensator must keep stable. Without channels, its poles are a constraint.
struct Requirement {
  GeneralizedPlant plant;
  std::vector<Channel> channels;
  double period = 0;        ///< s, if the plant is in the w-plane
  ComplexVector immovable;  ///< poles that no compensator can change; they are not counted
  double margin = 0;        ///< wanted in -Re(s) / (|s| + typical frequency), if there are no channels
  Index excused = 0;        ///< this many of the rightmost poles are not counted either
};

/// One of the smooth functions of which the objective, or the constraint, is the maximum: the logarithm of a singular
/// value at one frequency, or the position of one pole. A constraint is met where its value is at most 0.
struct Piece {
  bool constraint = false;
  double value = 0;
  size_t requirement = 0;
  int channel = -1;  ///< -1 for a pole
  double omega = 0;
  Index rank = 0;  ///< 0 for the largest singular value
  Complex pole;
  Vector gradient;
};

/// Evaluates a structured compensator against requirements. Frequency responses are tabulated on a set that
/// refine() extends with the exact norm's peaks. Constraints on poles cost nothing until refine() finds them broken.
class Evaluator {
 public:
  /// What is known at one parameter vector.
  struct Point {
    Vector x;
    StateSpace compensator;
    double objective = 0;  ///< infinite where a loop that has channels is unstable, unless `stabilising`
    double violation = 0;  ///< at least 0
    bool stabilising = false;
    std::vector<Piece> pieces;  ///< the nearly active ones, without gradients
  };

  Evaluator(std::vector<Requirement> requirements, Structure structure, double typical_omega);
  ~Evaluator();
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;

  /// The structure's parameters, then the logarithms of the free scalings.
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }

  /// Whether a point is of no use. It may not turn false as the objective or the violation grows.
  using Hopeless = std::function<bool(double objective, double violation)>;

  /// When `stabilising`, the objective is the worst pole of the loops that have channels. As soon as the point is known
  /// to be `hopeless`, it is returned with an infinite one.
  Point evaluate(const Vector& x, bool stabilising, const Hopeless& hopeless = {}) const;

  /// Sets the value and the gradient that each piece has at `point`.
  void linearise(const Point& point, std::vector<Piece>& pieces) const;

  /// What the exact norms and all the poles say.
  struct Verdict {
    double objective = 0;      ///< the largest minimised norm
    double worst_excess = 0;   ///< the largest bounded norm over its bound
    bool poles_stable = true;  ///< of the requirements without channels
    bool extended = false;     ///< evaluate() had missed something, and from now on will not
  };
  Verdict refine(const Point& point);

 private:
  struct Table;
  void add_frequency(double omega);
  void add_poles(size_t index, const ComplexVector& poles, Point& point) const;
  Matrix tabulate_gains(size_t index, const std::vector<ComplexMatrix>& gains, const Vector& x) const;
  void add_gains(size_t index, const ComplexVector& poles, const Matrix& values, Point& point) const;
  double gain_value(const ComplexMatrix& closed, const Channel& channel, const Vector& x, SmallLoop& loop) const;
  double pole_value(size_t index, Complex pole) const;
  Vector scales(const Channel& channel, const Vector& x) const;
  Matrix linearise_gain(const Point& point, Piece& piece) const;
  Matrix linearise_pole(const Point& point, const EigenSystem& modes, Piece& piece) const;

  std::vector<Requirement> requirements_;
  Structure structure_;
  double typical_omega_;
  Vector lower_, upper_;
  std::vector<double> omegas_;  ///< ascending
  std::vector<Table> tables_;   ///< one for each requirement
};

}  // namespace faultline::santw
