#include "santw/methods/requirements.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "santw/linear/norm.hpp"
#include "santw/linear/poles.hpp"

namespace faultline::santw {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double least_objective = -1e3;
constexpr double reach = 0.4;           // a piece this far below the maximum cannot become active in one step
constexpr double plateau = 0.02;        // this close to it, every frequency counts, not only the peaks
constexpr double sharp_damping = 0.05;  // a pole with less may peak between the tabulated frequencies
constexpr double accuracy = 3e-5;       // of the tabulated norm against the exact one
constexpr double widest = 1e6;          // frequencies this far from the typical one stand for 0 and infinity

Matrix d22(const GeneralizedPlant& plant) {
  return plant.system.d.bottomRightCorner(plant.measurements, plant.controls);
}

// The closed loop's state matrix, or nothing if its algebraic loop is ill-posed.
std::optional<Matrix> loop_matrix(const GeneralizedPlant& plant, const StateSpace& compensator) {
  if (!well_posed(-compensator.d * d22(plant))) return std::nullopt;
  const StateSpace& s = plant.system;
  return close_loop({s.a, s.b.rightCols(plant.controls), s.c.bottomRows(plant.measurements), d22(plant)}, compensator)
      .a;
}

Matrix packed(const StateSpace& s) { return blocks({{s.a, s.b}, {s.c, s.d}}); }

double log_gain(double gain, const Channel& channel) {
  return std::log(std::max(gain, 1e-300) / (channel.bound > 0 ? channel.bound : 1));
}

ComplexMatrix block_of(const ComplexMatrix& loop, const Channel& channel, const Vector& scales) {
  ComplexMatrix block = loop.block(channel.row, channel.column, channel.rows, channel.columns);
  if (channel.scaling.empty()) return block;
  return block.cwiseProduct(Matrix(scales * scales.cwiseInverse().transpose()));
}

ComplexMatrix product(const ComplexMatrix& a, const ComplexMatrix& b) { return a.lazyProduct(b); }

ComplexMatrix complex(const Matrix& a) { return a.cast<Complex>(); }

// Re(left^H dTheta right) as a gradient in Theta.
Matrix outer(const ComplexMatrix& left_top, const ComplexMatrix& left_bottom, const ComplexMatrix& right_top,
             const ComplexMatrix& right_bottom) {
  const auto parts = [](const ComplexMatrix& top, const ComplexMatrix& bottom) {
    return blocks({{top.real(), top.imag()}, {bottom.real(), bottom.imag()}});
  };
  return parts(left_top, left_bottom) * parts(right_top, right_bottom).transpose();
}

// Keeps the pieces that are near their maximum, the highest first.
void prune(Evaluator::Point& point) {
  const auto depth = [&](const Piece& piece) {
    return (piece.constraint ? point.violation : point.objective) - piece.value;
  };
  std::erase_if(point.pieces, [&](const Piece& piece) { return depth(piece) > reach; });
  std::stable_sort(point.pieces.begin(), point.pieces.end(),
                   [&](const Piece& a, const Piece& b) { return depth(a) < depth(b); });
  point.pieces.resize(std::min<size_t>(point.pieces.size(), 150));
}

}  // namespace

struct Evaluator::Table {
  bool awake = false;
  std::vector<ComplexMatrix> responses;  ///< of the open plant at each of omegas_, if it has channels
};

Evaluator::Evaluator(std::vector<Requirement> requirements, Structure structure, double typical_omega)
    : requirements_(std::move(requirements)),
      structure_(std::move(structure)),
      typical_omega_(typical_omega),
      tables_(requirements_.size()) {
  Index scalings = 0;
  for (size_t k = 0; k < requirements_.size(); ++k) {
    requirements_[k].plant.system = balanced(requirements_[k].plant.system);
    tables_[k].awake = !requirements_[k].channels.empty();
    for (const Channel& channel : requirements_[k].channels)
      for (const Index group : channel.scaling) scalings = std::max(scalings, group + 1);
  }
  lower_ = blocks({{structure_.lower()}, {Vector::Constant(scalings, -12)}});
  upper_ = blocks({{structure_.upper()}, {Vector::Constant(scalings, 12)}});
  // The odd factor keeps the set clear of undamped poles at round frequencies.
  const double centre = 1.0137 * typical_omega;
  for (const double omega : log_spaced(centre / 30, centre * 100, 16)) add_frequency(omega);
  for (const double factor : {1e-4, 1e-3, 3e-3, 1e-2, 2e-2, 150.0, 250.0, 500.0, 1e3, 3e3, 1e4, widest})
    add_frequency(factor * centre);
}

Evaluator::~Evaluator() = default;

void Evaluator::add_frequency(double omega) {
  const auto place = std::lower_bound(omegas_.begin(), omegas_.end(), omega) - omegas_.begin();
  omegas_.insert(omegas_.begin() + place, omega);
  for (size_t k = 0; k < requirements_.size(); ++k)
    if (!requirements_[k].channels.empty())
      tables_[k].responses.insert(tables_[k].responses.begin() + place,
                                  response(requirements_[k].plant.system, {0, omega}));
}

Vector Evaluator::scales(const Channel& channel, const Vector& x) const {
  Vector result(channel.scaling.size());
  for (Index k = 0; k < result.size(); ++k) result(k) = std::exp(x(structure_.size() + channel.scaling[k]));
  return result;
}

double Evaluator::pole_value(size_t index, Complex pole) const {
  const Complex s = true_pole(pole, requirements_[index].period);
  return s.real() / (std::abs(s.imag()) + typical_omega_) + requirements_[index].margin;
}

void Evaluator::add_poles(size_t index, const ComplexVector& poles, Point& point) const {
  std::vector<Index> counted = movable(poles, requirements_[index].immovable, typical_omega_);
  std::stable_sort(counted.begin(), counted.end(), [&](Index a, Index b) {
    return std::pair(poles(a).real(), -poles(a).imag()) < std::pair(poles(b).real(), -poles(b).imag());
  });
  counted.resize(std::max<Index>(0, std::ssize(counted) - requirements_[index].excused));
  for (const Index k : counted)
    if (poles(k).imag() >= 0)
      point.pieces.push_back({.constraint = !point.stabilising,
                              .value = pole_value(index, poles(k)),
                              .requirement = index,
                              .pole = poles(k)});
}

double Evaluator::gain_value(const ComplexMatrix& closed, const Channel& channel, const Vector& x,
                             SmallLoop& loop) const {
  if (!channel.scaling.empty())
    return log_gain(loop.largest_gain(block_of(closed, channel, scales(channel, x))), channel);
  return log_gain(loop.largest_gain(closed.block(channel.row, channel.column, channel.rows, channel.columns)), channel);
}

// A row for each frequency and a column for each channel.
Matrix Evaluator::tabulate_gains(size_t index, const std::vector<ComplexMatrix>& gains, const Vector& x) const {
  const std::vector<Channel>& channels = requirements_[index].channels;
  SmallLoop loop;
  Matrix values(omegas_.size(), channels.size());
  for (Index k = 0; k < values.rows(); ++k) {
    const ComplexMatrix& closed = loop.close(tables_[index].responses[k], gains[k]);
    for (Index c = 0; c < values.cols(); ++c) values(k, c) = gain_value(closed, channels[c], x, loop);
  }
  return values;
}

void Evaluator::add_gains(size_t index, const ComplexVector& poles, const Matrix& values, Point& point) const {
  const Requirement& requirement = requirements_[index];
  const int count = std::ssize(requirement.channels);
  const auto add = [&](int c, double omega, double height) {
    point.pieces.push_back({requirement.channels[c].bound > 0, height, index, c, omega});
  };
  const Index n = values.rows();
  for (int c = 0; c < count; ++c) {
    const double top = values.col(c).maxCoeff();
    const auto is_peak = [&](Index k) {
      return k >= 0 && k < n && (k == 0 || values(k, c) >= values(k - 1, c)) &&
             (k == n - 1 || values(k, c) >= values(k + 1, c));
    };
    for (Index k = 0; k < n; ++k)
      if (is_peak(k - 1) || is_peak(k) || is_peak(k + 1) || (k % 2 == 0 && values(k, c) > top - plateau))
        add(c, omegas_[k], values(k, c));
  }
  SmallLoop loop;
  for (const Complex pole : poles) {
    if (-pole.real() >= sharp_damping * pole.imag()) continue;
    const Complex s(0, pole.imag());
    const ComplexMatrix& closed = loop.close(response(requirement.plant.system, s), response(point.compensator, s));
    for (int c = 0; c < count; ++c) add(c, pole.imag(), gain_value(closed, requirement.channels[c], point.x, loop));
  }
}

Evaluator::Point Evaluator::evaluate(const Vector& x, bool stabilising, const Hopeless& hopeless) const {
  Point point{x, structure_.realise(x), infinity, 0, stabilising};
  // The tabulated gains cost much less than the poles, and rule most steps of a line search out.
  std::vector<Matrix> values(requirements_.size());
  if (!stabilising) {
    std::vector<ComplexMatrix> gains;
    gains.reserve(omegas_.size());
    for (const double omega : omegas_) gains.push_back(response(point.compensator, {0, omega}));
    double objective = least_objective, violation = 0;
    for (size_t k = 0; k < requirements_.size(); ++k) {
      if (requirements_[k].channels.empty()) continue;
      values[k] = tabulate_gains(k, gains, x);
      for (Index c = 0; c < values[k].cols(); ++c) {
        double& top = requirements_[k].channels[c].bound > 0 ? violation : objective;
        top = std::max(top, values[k].col(c).maxCoeff());
      }
      if (hopeless && hopeless(objective, violation)) return point;
    }
  }
  std::vector<ComplexVector> poles(requirements_.size());
  for (size_t k = 0; k < requirements_.size(); ++k) {
    const bool has_channels = !requirements_[k].channels.empty();
    if (!tables_[k].awake || (stabilising && !has_channels)) continue;
    const std::optional<Matrix> a = loop_matrix(requirements_[k].plant, point.compensator);
    if (!a) return point;
    poles[k] = eigenvalues(*a);
    if (stabilising || !has_channels)
      add_poles(k, poles[k], point);
    else if ((poles[k].real().array() >= -1e-10 * typical_omega_).any())
      return point;
  }
  for (size_t k = 0; k < requirements_.size(); ++k)
    if (values[k].size() > 0) add_gains(k, poles[k], values[k], point);
  point.objective = least_objective;
  for (const Piece& piece : point.pieces) {
    double& top = piece.constraint ? point.violation : point.objective;
    top = std::max(top, piece.value);
  }
  if (std::isinf(point.violation)) point.objective = infinity;
  if (std::isfinite(point.objective)) prune(point);
  return point;
}

// d sigma = Re(u^H P12 (I - K P22)^-1 dK (I - P22 K)^-1 P21 v), for the singular vectors u and v.
Matrix Evaluator::linearise_gain(const Point& point, Piece& piece) const {
  const GeneralizedPlant& plant = requirements_[piece.requirement].plant;
  const Channel& channel = requirements_[piece.requirement].channels[piece.channel];
  const StateSpace& k = point.compensator;
  const Index u = plant.controls, y = plant.measurements;
  const Complex s(0, piece.omega);
  const auto place = std::lower_bound(omegas_.begin(), omegas_.end(), piece.omega);
  const ComplexMatrix open = place != omegas_.end() && *place == piece.omega
                                 ? tables_[piece.requirement].responses[place - omegas_.begin()]
                                 : response(plant.system, s);
  ComplexMatrix shifted = -complex(k.a);
  shifted.diagonal().array() += s;
  const ComplexMatrix to_states = solve_complex(shifted, complex(k.b));
  const ComplexMatrix gain = product(complex(k.c), to_states) + k.d, p22 = open.bottomRightCorner(y, u);

  const Vector d = scales(channel, point.x);
  const ComplexMatrix block = block_of(SmallLoop().close(open, gain), channel, d);
  const HermitianEigenSystem gram = hermitian_eigensystem(product(block.adjoint(), block));
  const Index which = channel.columns - 1 - piece.rank;
  const double squared = std::max(gram.values(which), 1e-300);
  piece.value = log_gain(std::sqrt(squared), channel);
  ComplexVector right = gram.vectors.col(which), left = product(block, right) / squared;
  for (Index i = 0; i < d.size(); ++i) {
    piece.gradient(structure_.size() + channel.scaling[i]) += std::norm(left(i)) * squared - std::norm(right(i));
    left(i) *= d(i);
    right(i) /= d(i);
  }
  const ComplexMatrix measured =
      solve_complex(complex(identity(y)) - product(p22, gain),
                    product(open.block(plant.errors(), channel.column, y, channel.columns), right));
  const ComplexMatrix adjoint =
      solve_complex((complex(identity(u)) - product(gain, p22)).adjoint(),
                    product(open.block(channel.row, plant.disturbances(), channel.rows, u).adjoint(), left));
  return outer(solve_complex(shifted.adjoint(), product(complex(k.c.transpose()), adjoint)), adjoint,
               product(to_states, measured), measured);
}

// d lambda = left^H dA right / (left^H right), for the mode nearest to the piece's pole.
Matrix Evaluator::linearise_pole(const Point& point, const EigenSystem& modes, Piece& piece) const {
  const Requirement& requirement = requirements_[piece.requirement];
  const GeneralizedPlant& plant = requirement.plant;
  const StateSpace& k = point.compensator;
  Index which = 0;
  (modes.values.array() - piece.pole).abs().minCoeff(&which);
  const Complex pole = modes.values(which);
  piece.value = pole_value(piece.requirement, pole);

  const double h = 1e-7 * (std::abs(pole) + typical_omega_);
  const auto slope = [&](Complex along) {
    return (pole_value(piece.requirement, pole + along) - pole_value(piece.requirement, pole - along)) / (2 * h);
  };
  const Complex overlap = modes.left.col(which).dot(modes.right.col(which));
  if (std::abs(overlap) < 1e-14) return zeros(k.states() + k.outputs(), k.states() + k.inputs());
  const ComplexMatrix left = modes.left.col(which);
  const ComplexMatrix right = modes.right.col(which) * (Complex(slope({h, 0}), -slope({0, h})) / overlap);
  const Matrix feed = d22(plant), b2 = plant.system.b.rightCols(plant.controls);
  const Matrix to_measured =
      solve(identity(feed.rows()) - feed * k.d, blocks({{plant.system.c.bottomRows(feed.rows()), feed * k.c}}));
  const Matrix to_adjoint =
      solve((identity(feed.cols()) - k.d * feed).transpose(), blocks({{b2}, {k.b * feed}}).transpose());
  return outer(left.bottomRows(k.states()), product(complex(to_adjoint), left), right.bottomRows(k.states()),
               product(complex(to_measured), right));
}

void Evaluator::linearise(const Point& point, std::vector<Piece>& pieces) const {
  // The realisation is cheap and smooth, so central differences give its derivative to ten digits.
  constexpr double h = 1e-5;
  Matrix jacobian(structure_.size(), packed(point.compensator).size());
  for (Index k = 0; k < structure_.size(); ++k) {
    const Vector step = h * Vector::Unit(point.x.size(), k);
    const Matrix change = packed(structure_.realise(point.x + step)) - packed(structure_.realise(point.x - step));
    jacobian.row(k) = change.reshaped().transpose() / (2 * h);
  }
  std::map<size_t, EigenSystem> modes;
  for (Piece& piece : pieces) {
    if (piece.channel < 0 && !modes.contains(piece.requirement))
      modes[piece.requirement] =
          eigensystem(loop_matrix(requirements_[piece.requirement].plant, point.compensator).value_or(Matrix()));
    piece.gradient = Vector::Zero(point.x.size());
    const Matrix in_matrices =
        piece.channel < 0 ? linearise_pole(point, modes[piece.requirement], piece) : linearise_gain(point, piece);
    piece.gradient.head(structure_.size()) = jacobian * Vector(in_matrices.reshaped());
    if (!piece.gradient.allFinite()) piece.gradient.setZero();
  }
}

Evaluator::Verdict Evaluator::refine(const Point& point) {
  Verdict verdict;
  std::vector<double> missed;
  std::multimap<double, size_t, std::greater<>> broken;
  for (size_t k = 0; k < requirements_.size(); ++k) {
    const Requirement& requirement = requirements_[k];
    if (requirement.channels.empty()) {
      const std::optional<Matrix> a = loop_matrix(requirement.plant, point.compensator);
      Point poles;
      if (a) add_poles(k, eigenvalues(*a), poles);
      double worst = a ? -infinity : infinity;
      for (const Piece& piece : poles.pieces) worst = std::max(worst, piece.value);
      if (worst >= requirement.margin) verdict.poles_stable = false;
      if (worst > requirement.margin / 2 && !tables_[k].awake) broken.emplace(worst, k);
      continue;
    }
    const StateSpace closed = close_loop(requirement.plant.system, point.compensator);
    for (const Channel& channel : requirement.channels) {
      const Vector d = channel.scaling.empty() ? Vector() : scales(channel, point.x);
      Matrix left = pick(channel.row, channel.rows, closed.outputs());
      Matrix right = pick(channel.column, channel.columns, closed.inputs());
      if (d.size() > 0) {
        left = d.asDiagonal() * left;
        right = d.cwiseInverse().asDiagonal() * right;
      }
      const bool bounded = channel.bound > 0;
      double top = bounded ? channel.bound * std::exp(point.violation) : std::exp(point.objective);
      for (const Peak& peak : peaks_above(scaled(left, closed, right.transpose()), (1 + accuracy) * top)) {
        top = std::max(top, peak.gain);
        missed.push_back(std::clamp(peak.omega, typical_omega_ / widest, typical_omega_ * widest));
      }
      if (bounded)
        verdict.worst_excess = std::max(verdict.worst_excess, top / channel.bound);
      else
        verdict.objective = std::max(verdict.objective, top);
    }
  }
  for (const double omega : missed) {
    if (std::binary_search(omegas_.begin(), omegas_.end(), omega)) continue;
    add_frequency(omega);
    verdict.extended = true;
  }
  // Patterns tend to fail together, so the worst two usually speak for the rest.
  int woken = 0;
  for (auto it = broken.begin(); it != broken.end() && woken < 2; ++it, ++woken)
    tables_[it->second].awake = verdict.extended = true;
  return verdict;
}

}  // namespace faultline::santw
