#include "models/converter/filter.hpp"

#include <algorithm>
#include <cmath>

#include "santw/linear/diagram.hpp"

namespace faultline::models {

Filter filter_values(const Component& filter, const Base& base) {
  const Parameters& keys = filter.parameters;
  const double impedance = base.impedance();
  const Filter all{.omega = base.omega(),
                   .x1 = keys.number("l1") * base.omega() / impedance,
                   .r1 = keys.number("r1") / impedance,
                   .susceptance = keys.number("c") * base.omega() * impedance,
                   .rd = keys.number("rd") / impedance,
                   .x2 = keys.number("l2") * base.omega() / impedance,
                   .r2 = keys.number("r2") / impedance};
  return all.has_capacitor() ? all : Filter{.omega = all.omega, .x1 = all.x1 + all.x2, .r1 = all.r1 + all.r2};
}

double Filter::resonance() const {
  constexpr double usual_harmonic = 30;
  if (!has_capacitor()) return usual_harmonic * omega;
  const double outer = x2 + least_grid_reactance();
  return omega * std::sqrt((x1 + outer) / (x1 * outer * susceptance));
}

santw::StateSpace Filter::state_space(double grid_reactance) const {
  using santw::Matrix, santw::Wire;
  constexpr double x_over_r = 7;
  const Matrix one = santw::identity(2), none = santw::zeros(2, 2);
  const Matrix quarter_turn = (Matrix(2, 2) << 0, -1, 1, 0).finished();
  const auto storage = [&](double size) {
    return santw::StateSpace{-omega * quarter_turn, omega / size * one, one, none};
  };
  grid_reactance = std::max(grid_reactance, least_grid_reactance());
  const double grid_resistance = grid_reactance / x_over_r;

  santw::Diagram diagram;
  const Wire u = diagram.input(2), grid = diagram.input(2), i1 = diagram.feedback(2), i2 = diagram.feedback(2);
  Wire middle = u - r1 * i1;
  if (has_capacitor()) middle = diagram.through(storage(susceptance), i1 - i2) + rd * (i1 - i2);
  const double outer = (has_capacitor() ? x2 : x1) + grid_reactance;
  const Wire across_outer = middle - grid - (r2 + grid_resistance) * i2;
  diagram.define(i1, has_capacitor() ? diagram.through(storage(x1), u - middle - r1 * i1) : i2);
  diagram.define(i2, diagram.through(storage(outer), across_outer));
  return diagram.system({i2, i1, grid + grid_resistance * i2 + grid_reactance / outer * across_outer});
}

}  // namespace faultline::models
