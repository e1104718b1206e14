#pragma once

#include <random>

#include "santw/linear/riccati.hpp"
#include "santw/methods/objectives.hpp"
#include "santw/methods/settings.hpp"
#include "santw/methods/structure.hpp"

namespace faultline::santw::testing {

inline Matrix random_matrix(std::mt19937& generator, Index rows, Index columns) {
  Matrix result(rows, columns);
  for (double& entry : result.reshaped()) entry = 2 * uniform(generator) - 1;
  return result;
}

struct Shape {
  Index states = 2, inputs = 1, outputs = 1;
  double abscissa = -0.3;  ///< the real part of the rightmost pole, over `omega`
  double omega = 1, gain = 1;
  bool feedthrough = false;
  double period = 0;
};

inline StateSpace random_plant(std::mt19937& generator, const Shape& shape) {
  Matrix a = 1.5 * random_matrix(generator, shape.states, shape.states);
  a.diagonal().array() += shape.abscissa - spectral_abscissa(a);
  const Matrix b = random_matrix(generator, shape.states, shape.inputs);
  const Matrix c = random_matrix(generator, shape.outputs, shape.states);
  const Matrix d = (shape.feedthrough ? 0.3 : 0) * random_matrix(generator, shape.outputs, shape.inputs);
  return {shape.omega * a, shape.omega * shape.gain * b, c, shape.gain * d};
}

/// A random plant whose outputs and inputs are all limited, under an H-infinity controller that tracks its first
/// outputs.
inline ControlSystem random_system(std::mt19937& generator, const Shape& shape) {
  const Index m = shape.inputs, p = shape.outputs, tracked = std::min(m, p);
  const StateSpace plant =
      scaled(blocks({{identity(p)}, {pick(0, tracked, p)}}), random_plant(generator, shape), identity(m));
  ControlSystem system;
  const StateSpace seen =
      as_sampled(scaled(identity(p + tracked), plant, blocks({{identity(m), identity(m)}})), m, shape.period, 0);

  const Loop for_tracking{"", scaled(pick(p, tracked, p + tracked), seen, identity(2 * m)), static_gain(zeros(m, 0)),
                          tracked};
  const Weights weights{.error = from_transfer({0.5, 0.3 * shape.omega}, {1, 0.05 * shape.omega}),
                        .action = from_transfer({0.5 * shape.gain}, {1}),
                        .input = 1 / shape.gain};
  const StateSpace controller = hinf_synthesis(state_only_plant(for_tracking, weights), 1.5).controller;
  system.loops = {{"", seen, scaled(identity(m), controller, pick(0, tracked, tracked + m)), p, tracked, shape.period}};
  system.scales = linear_scales(plant, system.model());
  system.upper = blocks({{Vector::Ones(p)}, {Vector::Constant(m, 2 / shape.gain)}});
  system.lower = -system.upper;
  system.operating_point = 0.02 * Vector::Unit(tracked + m, 0);
  return system;
}

}  // namespace faultline::santw::testing
