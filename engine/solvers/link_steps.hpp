#pragma once

#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "engine/solvers/integrator.hpp"

namespace faultline::engine {

/// Carries the links' voltages across a step of a solver that knows only the linear circuit.
///
/// The step is cut into pieces at its edges. In each, the circuit sees the straight line that fits a link's voltage
/// best, and the link sees the parabola through three Gauss points of its current. The two are iterated until they
/// agree.
class LinkSteps {
 public:
  explicit LinkSteps(const Problem& problem);

  bool empty() const { return links_.empty(); }
  /// Of the rows that `solve` reads.
  int stride() const { return stride_; }

  /// Brings the drives and the frame's memory into line with the links' states.
  void impose(double* drives) const;
  /// The present voltage of a drive's link over its nominal one, or 1 if it has none.
  double share(const Drive& nominal) const;

  /// Begins a step. Zeroes the taps' rests in `drives`.
  void plan(double from, double length, double* drives, std::span<const Edge> edges);
  /// When the drawn_group is needed. It is not while every tap is at zero.
  std::span<const double> times() const { return times_; }
  /// `sample(rows)` reads it at those times, under `ramps()`. False if the step is too long for the links.
  template <class Sample>
  bool solve(const Sample& sample) {
    // The state that is sought, and its derivatives, must not depend on how many passes a step took.
    const double tolerance = problem_.frame->settling ? 1e-11 : 5e-7;
    for (double before = never;;) {
      sample(rows_.data());
      const double change = follow();
      if (!(change > tolerance)) return lines_fit();  // what is not a number is reported as divergence
      if (change > slowest_contraction * before) return false;
      before = change;
    }
  }
  /// Throws NumericalError if a step that `solve` refused cannot be made shorter.
  void check_length(double length) const;

  /// The step's edges as the circuit sees them, with and without those at its start.
  std::span<const Edge> ramps() const { return ramps_; }
  std::span<const Edge> later_ramps() const { return ramps().subspan(starts_); }
  /// Sets the rests for the start of the step.
  void start(double* drives) const;
  /// Ends the step: sets the states, and gives the nominal drives the edges that the rests took.
  void finish(double* drives) const;
  /// Undoes `finish` for the states, so that the step can be planned again.
  void take_back() const;

  /// Bounds on a link's voltage in the step.
  std::pair<double, double> bounds(std::size_t link) const;
  /// Sets the voltages in the frame's memory for a time in the step.
  void show(double time) const;
  void show(Trace& trace, bool with_braking) const;

 private:
  /// A step that converges more slowly is too long to be accurate, too.
  static constexpr double slowest_contraction = 0.004;
  static constexpr int points = 3;
  using Phi = std::array<double, 6>;

  struct Tap : Link::Tap {
    std::size_t link;
    double per_volt;  ///< of its nominal voltage
  };
  /// Of the step.
  struct Piece {
    double from, length;
    double per_second = 0;  ///< 0 if it is so short that rounding would make its slopes
    bool draws = false;
  };
  /// One link in one piece. With s from 0 to 1, dv/ds = decay (v - start) + forcing[0] + forcing[1] s + forcing[2] s^2.
  struct Course {
    double start = 0, end = 0, decay = 0;
    std::array<double, 3> forcing{};
    double mean = 0, rise = 0;                ///< of the line that fits it
    Phi phi{};                                ///< of `decay`
    bool empties = false;                     ///< the bridge's diodes have to keep it from turning negative
    std::array<Complex, points> direction{};  ///< at each Gauss point, its dot product with the rows is the current

    /// A bound on how far it gets from `start`.
    double reach() const { return 2 * (std::abs(forcing[0]) + std::abs(forcing[1]) + std::abs(forcing[2])); }
    /// Without the diodes, and with them.
    double free_at(double s) const;
    double at(double s) const;
    /// Sets `empties`, and if so the line.
    void fit_if_emptied();
  };

  static void find_phi(double x, Phi& phi);
  double follow();
  double follow_link(std::size_t index);
  void cut(double from, double length, const double* drives);
  bool lines_fit() const;
  void list_ramps();
  double voltage(std::size_t link, std::size_t piece, double time) const;

  const Problem& problem_;
  const std::vector<Link>& links_;
  int stride_;
  std::vector<Tap> taps_;
  std::vector<int> tap_at_;  ///< by a nominal drive's offset, or -1
  std::span<const Edge> edges_;
  std::vector<Piece> pieces_;
  std::vector<Course> courses_;  ///< by piece, then link
  std::vector<Complex> shapes_;  ///< by piece, then tap: the nominal drive at the piece's start, per volt
  std::vector<double> times_;
  std::vector<Edge> ramps_;
  AlignedVector rows_;
  std::size_t starts_ = 0;
  std::size_t slowest_ = 0;  ///< the link that changed most in the last pass
};

}  // namespace faultline::engine
