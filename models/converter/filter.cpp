#include "models/converter/filter.hpp"

#include <cmath>

#include "santw/linear/diagram.hpp"

namespace faultline::models {

Filter filter_values(const Component& filter, const Base& base) {
  const Parameters& keys = filter.parameters;
  const double impedance = base.impedance();
  return {.omega = base.omega(),
          .x1 = keys.number("l1") * base.omega() / impedance,
          .r1 = keys.number("r1") / impedance,
          .susceptance = keys.number("c") * base.omega() * impedance,
          .rd = keys.number("rd") / impedance,
          .x2 = keys.number("l2") * base.omega() / impedance,
          .r2 = keys.number("r2") / impedance};
}

double Filter::resonance() const { return omega * std::sqrt((x1 + x2) / (x1 * x2 * susceptance)); }

santw::StateSpace Filter::state_space(double grid_reactance) const {
  using santw::Matrix, santw::Wire;
  constexpr double x_over_r = 7;
  const Matrix one = santw::identity(2), none = santw::zeros(2, 2);
  const Matrix quarter_turn = (Matrix(2, 2) << 0, -1, 1, 0).finished();
  const auto storage = [&](double size) {
    return santw::StateSpace{-omega * quarter_turn, omega / size * one, one, none};
  };
  const double grid_resistance = grid_reactance / x_over_r, outer = x2 + grid_reactance;

  santw::Diagram diagram;
  const Wire u = diagram.input(2), grid = diagram.input(2), i1 = diagram.feedback(2), i2 = diagram.feedback(2);
  const Wire middle = diagram.through(storage(susceptance), i1 - i2) + rd * (i1 - i2);
  const Wire across_outer = middle - grid - (r2 + grid_resistance) * i2;
  diagram.define(i1, diagram.through(storage(x1), u - middle - r1 * i1));
  diagram.define(i2, diagram.through(storage(outer), across_outer));
  return diagram.system({i2, i1, grid + grid_resistance * i2 + grid_reactance / outer * across_outer});
}

}  // namespace faultline::models
