#include "models/design/barrier_model.hpp"

#include <algorithm>
#include <cmath>

#include "santw/linear/state_space.hpp"

namespace faultline::models {
namespace {

using santw::ComplexMatrix, santw::ComplexVector, santw::Index, santw::Matrix, santw::StateSpace, santw::Vector;

/// Filter::state_space for one axis of the stationary frame, in which the couplings of d and q vanish.
StateSpace one_axis(const Filter& filter, double grid_reactance) {
  const StateSpace both = filter.state_space(grid_reactance);
  const auto half = [](const Matrix& m) {
    return Matrix(m(Eigen::seq(0, Eigen::indexing::last, 2), Eigen::seq(0, Eigen::indexing::last, 2)));
  };
  return {half(both.a), half(both.b), half(both.c), half(both.d)};
}

/// [A B E] with time in samples. An LC filter's capacitor has the measured voltage, so only its inductor is left.
Matrix rates_of(const Filter& f, double period) {
  const double angle = f.omega * period;
  if (!f.has_capacitor() || f.x2 == 0) return angle / f.x1 * (Matrix(1, 3) << -f.r1, 1, -1).finished();
  Matrix rates(3, 5);
  rates.row(0) << -(f.r1 + f.rd), -1, f.rd, 1, 0;
  rates.row(1) << 1, 0, -1, 0, 0;
  rates.row(2) << f.rd, 1, -(f.r2 + f.rd), 0, -1;
  return angle * Eigen::Vector3d(1 / f.x1, 1 / f.susceptance, 1 / f.x2).asDiagonal() * rates;
}

/// Ackermann's formula, with all poles at one place.
Vector place_poles(const Matrix& a, const Vector& b, double pole) {
  const Index n = a.rows();
  Matrix reach(n, n);
  reach.col(0) = b;
  for (Index k = 1; k < n; ++k) reach.col(k) = a * reach.col(k - 1);
  Vector feedback = santw::solve(reach.transpose(), Vector::Unit(n, n - 1));
  for (Index k = 0; k < n; ++k) feedback = Vector(a.transpose() * feedback - pole * feedback);
  return feedback;
}

ComplexMatrix shifted(Complex z, const Matrix& a) {
  return z * ComplexMatrix::Identity(a.rows(), a.cols()) - a.cast<Complex>();
}

/// The plant with its sensors, sampled: from the bridge's and the grid's voltage to the measured [i2; i1; v].
StateSpace sensed_plant(const StateSpace& plant, const SensorSettings& sensors, double period) {
  const Index n = plant.states();
  StateSpace all{santw::block_diagonal(plant.a, santw::zeros(3, 3)), santw::zeros(n + 3, 2), santw::zeros(3, n + 3),
                 santw::zeros(3, 2)};
  all.b.topRows(n) = plant.b;
  const auto sensor = [&](Index k) { return k < 2 ? sensors.current : sensors.voltage; };
  const auto is_mean = [&](Index k) { return std::abs(sensor(k).window / period - 1) < 1e-6; };
  for (Index k = 0; k < 3; ++k) {
    if (sensor(k).ideal()) {
      all.c.row(k).head(n) = plant.c.row(k);
      all.d(k, 1) = plant.d(k, 1);
      continue;
    }
    const double rate = is_mean(k) ? sensor(k).lag_bandwidth() : 1 / sensor(k).delay();
    all.a.row(n + k).head(n) = rate * plant.c.row(k);
    all.b.row(n + k) = rate * plant.d.row(k);
    all.a(n + k, n + k) = -rate;
    all.c(k, n + k) = is_mean(k) ? 1 / (1 - sensor(k).kept()) : 1;
  }
  all = santw::zero_order_hold(all, period);
  for (Index k = 0; k < 3; ++k)
    if (sensor(k).ideal() || is_mean(k)) all.a(n + k, n + k) = 0;
  return all;
}

}  // namespace

BarrierLaw::BarrierLaw(const BarrierPlant& its_plant, const BarrierChoice& its_choice)
    : plant(its_plant), choice(its_choice), unbalance_gain(1 - std::exp(-choice.unbalance_bandwidth * plant.period)) {
  const Filter& filter = plant.filter;
  const double angle = filter.omega * plant.period;
  const Matrix rates = rates_of(filter, plant.period);
  const Index n = rates.rows();
  Matrix whole = santw::zeros(n + 3, n + 3);  // of the states, the bridge voltage, the voltage and its slope
  whole.topLeftCorner(n, n + 2) = rates;
  whole(n + 1, n + 2) = 1;
  whole = santw::exponential(whole);
  a = whole.topLeftCorner(n, n);
  by_bridge = whole.col(n).head(n);
  by_ramp = whole.col(n + 2).head(n);
  const auto by_turning = [&](double turn) -> ComplexVector {
    return shifted(std::polar(1.0, turn), a) *
           santw::solve_complex(shifted({0, turn}, rates.leftCols(n)), rates.col(n + 1).cast<Complex>());
  };
  by_voltage = by_turning(angle);

  // The feedback acts on the states as they will be once the delay has passed.
  const Vector feedback = place_poles(a, by_bridge, std::exp(-choice.bandwidth * plant.period));
  std::vector<Vector> ahead{-feedback};  // on the states, that many samples before
  for (int k = 0; k < plant.delay; ++k) ahead.emplace_back(a.transpose() * ahead.back());
  on_states = ahead.back();
  on_queue.resize(plant.delay);
  for (int k = 0; k < plant.delay; ++k) on_queue[k] = ahead[plant.delay - 1 - k].dot(by_bridge);

  const auto on_turning = [&](double turn) {
    // The states and the bridge voltage at which no current reaches the grid.
    const Complex z = std::polar(1.0, turn);
    const ComplexVector drive = by_turning(turn);
    ComplexMatrix balance = ComplexMatrix::Zero(n + 1, n + 1);
    balance.topRows(n) << shifted(z, a), -by_bridge.cast<Complex>();
    balance(n, n - 1) = 1;
    const Complex shunt = n == 1 ? filter.shunt_admittance() : 0;
    const ComplexVector sides = (ComplexVector(n + 1) << drive, turn > 0 ? shunt : std::conj(shunt)).finished();
    const ComplexVector held = santw::solve_complex(balance, sides);
    Complex sum = (held[n] + feedback.cast<Complex>().dot(held.head(n))) * std::pow(z, plant.delay);
    for (int k = 0; k < plant.delay; ++k) sum += ahead[plant.delay - 1 - k].cast<Complex>().dot(drive) * std::pow(z, k);
    return sum;
  };
  on_voltage = on_turning(angle);
  const Complex backwards = on_turning(-angle);
  const SensorFilter& sensor = plant.sensors.voltage;
  on_unbalance = (backwards * sensor.gain(filter.omega) / sensor.gain(-filter.omega) - on_voltage) /
                 (1.0 - std::polar(1.0, 2 * angle));
  on_ramp = on_voltage.imag() / angle;
  const Matrix closed = a - by_bridge * feedback.transpose();
  volt_per_current =
      1 / std::abs(santw::solve_complex(shifted(std::polar(1.0, angle), closed), by_bridge.cast<Complex>())(n - 1, 0));
}

BarrierLoop::BarrierLoop(const BarrierLaw& law, const Filter& filter, double grid_reactance)
    : period_(law.plant.period), angle_(filter.omega * period_) {
  using Row = Eigen::RowVectorXcd;
  const StateSpace circuit = one_axis(filter, grid_reactance);
  const StateSpace plant = sensed_plant(circuit, law.plant.sensors, period_);
  const int delay = law.plant.delay;
  const Index n = plant.states();
  const Index size = n + 3 + delay;
  const auto state = [&](Index k) -> Row { return Row::Unit(size + 2, k); };  // then r and the grid's voltage
  const auto measured = [&](Index k) {
    Row row = plant.d(k, 1) * state(size + 1);
    const SensorFilter& sensor = k < 2 ? law.plant.sensors.current : law.plant.sensors.voltage;
    row.head(n) = plant.c.row(k).cast<Complex>();
    return Row(row / sensor.gain(filter.omega));
  };
  const bool observes = law.on_states.size() == 3;
  const Row i2 = measured(0), i1 = measured(1), v = measured(2);
  const Row jump = v - state(n), surprise = jump - state(n + 1);
  Row u = law.on_voltage * v + law.on_unbalance * state(n + 1) + law.on_ramp * law.choice.lead * surprise +
          law.on_states[0] * i1 + law.volt_per_current * state(size);
  for (int k = 0; k < delay; ++k) u += law.on_queue[k] * state(n + 3 + k);
  const Row capacitor = state(n + 2) + (observes ? law.by_ramp[1] : 0) * jump;
  if (observes) u += law.on_states[1] * capacitor + law.on_states[2] * i2;
  const Row acting = delay > 0 ? state(n + 3) : u;

  const Complex turn = std::polar(1.0, angle_);
  ComplexMatrix next = ComplexMatrix::Zero(size, size + 2);
  next.topRows(n) = plant.b.col(0).cast<Complex>() * acting + plant.b.col(1).cast<Complex>() * state(size + 1);
  next.topLeftCorner(n, n) += plant.a.cast<Complex>();
  next.row(n) = turn * v;
  if (law.unbalance_gain > 0) next.row(n + 1) = std::conj(turn) * (state(n + 1) + law.unbalance_gain * surprise);
  if (observes)
    next.row(n + 2) = law.a(1, 0) * i1 + law.a(1, 1) * capacitor + law.a(1, 2) * i2 + law.by_bridge[1] * acting +
                      law.by_voltage[1] * v;
  for (int k = 0; k < delay; ++k) next.row(n + 3 + k) = k + 1 < delay ? state(n + 4 + k) : u;
  a_ = next.leftCols(size);
  b_ = next.col(size);
  by_grid_ = next.col(size + 1);
  circuit.c.row(0).cwiseAbs().maxCoeff(&limited_);
}

Complex BarrierLoop::worst_pole(double damping) const {
  const ComplexVector poles = santw::eigenvalues(santw::blocks({{a_.real(), -a_.imag()}, {a_.imag(), a_.real()}}));
  Complex worst = -HUGE_VAL;
  for (const Complex pole : poles) {
    const Complex s = Complex(std::log(std::abs(pole)) + damping * std::abs(std::arg(pole)), std::arg(pole)) / period_;
    if (s.real() > worst.real()) worst = s;
  }
  return worst;
}

double BarrierLoop::intrusion() const {
  const int samples = static_cast<int>(std::min(1000.0, 2 * std::numbers::pi / angle_));
  double sum = 0;
  ComplexVector x, next;
  for (const double turn : {angle_, -angle_}) {
    x.setZero(b_.size());
    for (int k = 0; k < samples; ++k) {
      next.noalias() = a_.lazyProduct(x);
      x = next + std::polar(1.0, turn * k) * by_grid_;
      sum += std::abs(x[limited_]);
    }
  }
  return std::isfinite(sum) ? sum / samples : HUGE_VAL;
}

double BarrierLoop::bound() const {
  constexpr int most_samples = 100'000;
  ComplexVector x = b_;
  double sum = 0;
  for (int k = 0; k < most_samples && sum < 1e6; ++k) {
    sum += std::abs(x[limited_]);
    if (x.squaredNorm() < 1e-14) return sum;
    x = ComplexVector(a_ * x);
  }
  return HUGE_VAL;
}

}  // namespace faultline::models
