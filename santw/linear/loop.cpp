#include "santw/linear/loop.hpp"

#include <cmath>

#include "santw/linear/poles.hpp"

namespace faultline::santw {
namespace {

Wire or_zero(const Wire& signal, Index size) { return stack({signal, zero_wire(size - signal.size())}); }

}  // namespace

StateSpace as_sampled(const StateSpace& plant, Index controls, double period, int delay) {
  if (period == 0) return plant;
  const StateSpace late = one_sample(controls, period);
  StateSpace held = zero_order_hold(balanced(plant), period);
  const Matrix direct = held.d.leftCols(controls);
  held.d.leftCols(controls).setZero();

  Diagram diagram;
  Wire applied = diagram.input(controls);
  const Wire disturbance = diagram.input(plant.inputs() - controls);
  for (int k = 0; k < delay; ++k) applied = diagram.through(late, applied);
  Wire outputs = diagram.through(to_w_plane(held, period), stack({applied, disturbance}));
  if (!direct.isZero(0)) outputs = outputs + direct * diagram.through(late, applied);
  return diagram.system({outputs});
}

std::vector<Index> ControlSystem::limited_channels() const {
  std::vector<Index> result;
  for (Index k = 0; k < upper.size(); ++k)
    if (std::isfinite(lower(k)) || std::isfinite(upper(k))) result.push_back(k);
  return result;
}

Pattern pattern_of(const Loop& loop, bool outputs, bool inputs) {
  return blocks({{Vector::Constant(loop.limited, outputs)}, {Vector::Constant(loop.controls(), inputs)}});
}

std::vector<Pattern> patterns(const ControlSystem& system) {
  const std::vector<Index> limited = system.limited_channels();
  const bool exhaustive = std::ssize(limited) <= exhaustive_limits;
  std::vector<Pattern> result{Pattern::Zero(system.upper.size())};
  Pattern all = result.front();
  for (const Index channel : limited) {
    all(channel) = 1;
    for (size_t k = 0, known = result.size(); k < known; ++k)
      if (exhaustive || result[k].sum() < 2) result.emplace_back(result[k] + Pattern::Unit(all.size(), channel));
  }
  if (exhaustive) return result;
  result.push_back(all);
  for (const Index channel : limited) result.emplace_back(all - Pattern::Unit(all.size(), channel));
  return result;
}

LoopWires connect(Diagram& diagram, const Loop& loop, const Excitation& drive) {
  const Index ny = loop.limited, nu = loop.controls(), ne = loop.tracked;
  const Wire action = or_zero(drive.action, loop.actions()), bounds = or_zero(drive.bounds, loop.channels());
  const Matrix saturated = (drive.pattern.size() > 0 ? drive.pattern : pattern_of(loop, false, false)).asDiagonal();

  const Wire request = diagram.feedback(nu);
  const Wire input_error = bounds.part(ny, nu) - saturated.bottomRightCorner(nu, nu) * request;
  const Wire outputs = diagram.through(loop.plant, stack({drive.clamped ? request + input_error : request,
                                                          or_zero(drive.disturbance, loop.disturbances())}));
  const Wire late_error = diagram.through(one_sample(nu, loop.period), input_error);
  Wire e = or_zero(drive.reference, ne) + action.part(nu, ne);
  if (drive.tracking) e = e - outputs.part(ny, ne);
  const Wire further = outputs.part(ny + ne, outputs.size() - ny - ne);
  diagram.define(request, diagram.through(loop.controller, stack({e, further, late_error})) + action.part(0, nu));

  const Wire output_error = bounds.part(0, ny) - saturated.topLeftCorner(ny, ny) * outputs.part(0, ny);
  return {stack({outputs.part(0, ny), request}), stack({output_error, input_error}), stack({output_error, late_error})};
}

StateSpace as_joint(const StateSpace& compensator, const Loop& loop) {
  return scaled(Matrix::Identity(loop.actions(), compensator.outputs()), compensator,
                Matrix::Identity(compensator.inputs(), loop.channels()));
}

StateSpace compensated_loop(const Loop& loop, const StateSpace& compensator) {
  Diagram diagram;
  Excitation drive;
  drive.bounds = diagram.input(loop.channels());
  drive.reference = diagram.input(loop.tracked);
  drive.disturbance = diagram.input(loop.disturbances());
  drive.action = diagram.feedback(loop.actions());
  const LoopWires signals = connect(diagram, loop, drive);
  diagram.define(drive.action, diagram.through(as_joint(compensator, loop), signals.measured));
  return diagram.system({signals.values});
}

Complex nominal_pole(const Loop& loop) {
  Complex worst(-HUGE_VAL, 0);
  for (const Complex pole : eigenvalues(compensated_loop(loop, {}).a))
    if (const Complex s = true_pole(pole, loop.period); s.real() > worst.real()) worst = s;
  return worst;
}

}  // namespace faultline::santw
