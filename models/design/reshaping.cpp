#include "models/design/reshaping.hpp"

#include <algorithm>

#include "models/converter/filter.hpp"
#include "models/linear/gains.hpp"
#include "santw/linear/diagram.hpp"

namespace faultline::models {
namespace {

using santw::Index, santw::Matrix, santw::StateSpace;

/// From the d excess to the d voltage, with only the states that lie between them.
StateSpace d_axis(const StateSpace& all) {
  const Matrix links = (all.a.array() != 0).cast<double>();
  santw::Vector reached = all.b.col(0).cwiseAbs(), seen = all.c.row(0).cwiseAbs().transpose();
  for (Index k = 0; k < all.states(); ++k) {
    reached = (reached + links * reached).cwiseSign();
    seen = (seen + links.transpose() * seen).cwiseSign();
  }
  std::vector<Index> kept;
  for (Index k = 0; k < all.states(); ++k)
    if (reached[k] > 0 && seen[k] > 0) kept.push_back(k);
  return {all.a(kept, kept), all.b(kept, Eigen::seqN(0, 1)), all.c(Eigen::seqN(0, 1), kept), all.d.topLeftCorner(1, 1)};
}

/// The polynomial with those roots that is 1 at 0, the highest power first.
std::vector<double> with_roots(const santw::ComplexVector& roots) {
  std::vector<Complex> product{1};
  for (const Complex root : roots) {
    product.insert(product.begin(), 0);
    for (std::size_t k = 0; k + 1 < product.size(); ++k) product[k] -= product[k + 1] / root;
  }
  std::vector<double> real(product.size());
  std::ranges::transform(product, real.begin(), [](Complex value) { return value.real(); });
  return real;
}

StateSpace with_moved_roots(const StateSpace& axis, const Reshaping& shape, double border) {
  if (axis.states() == 0) return axis;
  // In units of the border, so that the polynomials are well scaled.
  santw::ComplexVector poles = santw::eigenvalues(axis.a) / border;
  santw::ComplexVector zeros = santw::eigenvalues(axis.a - axis.b * axis.c / axis.d(0, 0)) / border;
  for (Complex& pole : poles) pole *= std::abs(pole) < 1 ? shape.slow_poles : shape.fast_poles;
  for (Complex& zero : zeros) {
    const bool slow = std::abs(zero) < 1;
    if (!slow && zero.imag() != 0) zero.real(zero.real() * shape.notch);
    zero *= slow ? shape.slow_zeros : shape.fast_zeros;
  }
  StateSpace moved = santw::from_transfer(with_roots(zeros), with_roots(poles));
  const double steady = santw::response(axis, 0)(0, 0).real();
  return {border * moved.a, border * moved.b, steady * moved.c, steady * moved.d};
}

}  // namespace

bool is_diagonal(const Component& compensator) {
  const StateSpace all = to_state_space(compensator.parameters.gains("gains"));
  const santw::ComplexMatrix k = santw::response(all, {0, 100});
  const double size = 1e-9 * std::abs(k(0, 0));
  return compensator.parameters.text("method") == "fixed_structure" && all.d(0, 0) != 0 &&
         all.b.rightCols(all.inputs() - 2).isZero(0) &&
         std::abs(k(0, 1)) + std::abs(k(1, 0)) + std::abs(k(0, 0) - k(1, 1)) < size;
}

Reshaping present_shape(const Component& compensator) {
  const Gains& gains = compensator.parameters.gains("gains");
  if (!is_diagonal(compensator) || gains.d.size() < 4) return {};
  const santw::ComplexMatrix steady = santw::response(to_state_space(gains), 0);
  const auto lag = gains.figures.find("cross_lag");
  return {.cross = (steady(2, 0) / steady(0, 0)).real(), .cross_lag = lag == gains.figures.end() ? 0 : lag->second};
}

Gains reshaped(const ConverterRecord& converter, const Reshaping& shape) {
  using santw::Wire;
  const Gains& old = converter.compensator->parameters.gains("gains");
  StateSpace designed = to_state_space(old);
  const bool joint = designed.inputs() == 4;
  if (is_diagonal(*converter.compensator)) {
    const double border = 0.4 * filter_values(converter.filter, converter.base).resonance();
    const StateSpace axes = santw::repeat(with_moved_roots(d_axis(designed), shape, border), 2);
    designed = joint ? santw::append(axes, santw::static_gain(designed.d.bottomRightCorner(2, 2))) : axes;
  } else {
    designed.a *= shape.fast_poles;
    designed.b *= shape.fast_poles;
  }

  santw::Diagram diagram;
  const Wire excess = diagram.input(2), input_error = diagram.input(2);
  const Wire y = diagram.through(designed, joint ? santw::stack({excess, input_error}) : excess);
  const Wire voltage = shape.gain * y.part(0, 2);
  Wire error = shape.cross * voltage;
  if (shape.cross_lag > 0)
    error = diagram.through(santw::repeat(santw::from_transfer({1}, {shape.cross_lag, 1}), 2), error);
  if (joint) error = error + y.part(2, 2);
  Gains gains = to_gains(diagram.system({voltage, error}));
  if (shape.cross_lag > 0) gains.figures["cross_lag"] = shape.cross_lag;
  for (const char* kept : {"retreat", "closed_loop"})
    if (old.figures.contains(kept)) gains.figures[kept] = old.figures.at(kept);
  return gains;
}

}  // namespace faultline::models
