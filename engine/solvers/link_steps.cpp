#include "engine/solvers/link_steps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace faultline::engine {
namespace {

constexpr double gauss_offset = 0.3872983346207417;  // sqrt(3 / 20)
constexpr std::array<double, 3> gauss{0.5 - gauss_offset, 0.5, 0.5 + gauss_offset};

constexpr int looks_if_empty = 32;  // in a piece

constexpr auto inverse_factorials = [] {
  std::array<double, 20> values{1};
  for (std::size_t k = 1; k < values.size(); ++k) values[k] = values[k - 1] / static_cast<double>(k);
  return values;
}();

/// A complex value in one register. Compilers pass a Complex through memory in halves, and then stall on reading it.
using Parts = double __attribute__((vector_size(16)));
Parts parts_of(const Complex& value) { return Parts{value.real(), value.imag()}; }

Complex turned(Complex value, double omega, double duration) {
  return omega == 0 ? value : value * std::polar(1.0, omega * duration);
}

/// How fast the supply's current falls with the voltage.
double stiffness(const Link& link, const LinkSupply& supply, double voltage) {
  return supply.conductance + supply.braking +
         (supply.power != 0 && voltage > link.least_voltage() ? supply.power / (voltage * voltage) : 0);
}

}  // namespace

LinkSteps::LinkSteps(const Problem& problem)
    : problem_(problem), links_(problem.system.links), stride_(padded(2 * problem.probes[drawn_group].rows()) / 2) {
  if (empty()) return;
  tap_at_.assign(problem.system.circuit.drive_size(), -1);
  for (std::size_t link = 0; link < links_.size(); ++link) {
    for (const Link::Tap& tap : links_[link].taps) {
      tap_at_[tap.nominal.offset] = static_cast<int>(taps_.size());
      taps_.push_back({tap, link, 1 / links_[link].nominal_voltage});
    }
  }
  // Edges come inside a step only where there is a single modulator.
  const std::size_t most = 1 + (problem.system.modulators.size() == 1 ? problem.system.modulators[0].most_edges : 0);
  pieces_.reserve(most);
  courses_.resize(most * links_.size());
  shapes_.resize(most * taps_.size());
  times_.reserve(most * points);
  ramps_.reserve(most * (1 + taps_.size()));
  rows_.resize(most * points * stride_ + panel_rows);
}

/// phi[k] = (exp(x) - the first k terms of its series) / x^k. The first is not needed.
void LinkSteps::find_phi(double x, Phi& phi) {
  if (std::abs(x) > 1) {
    phi[0] = std::exp(x);
    for (int k = 1; k < 6; ++k) phi[k] = (phi[k - 1] - inverse_factorials[k - 1]) / x;
    return;
  }
  double sum = inverse_factorials[6];
  if (std::abs(x) > 0.01) {
    sum = 0;
    for (int k = 18; k >= 6; --k) sum = inverse_factorials[k] + x * sum;
  }
#pragma GCC unroll 5
  for (int k = 5; k > 0; --k) phi[k] = sum = inverse_factorials[k] + x * sum;
}

inline double LinkSteps::Course::free_at(double s) const {
  if (s < 1 && std::abs(decay) < 0.01) {  // the usual case, by its series
    const double second = (forcing[1] + decay * forcing[0]) / 2;
    const double third = (forcing[2] + decay * second) * (1.0 / 3);
    return start + s * (forcing[0] + s * (second + s * third * (1 + s * decay / 4)));
  }
  Phi earlier{};
  if (s != 1) find_phi(s * decay, earlier);
  const Phi& there = s == 1 ? phi : earlier;
  return start + s * (forcing[0] * there[1] + s * (forcing[1] * there[2] + 2 * s * forcing[2] * there[3]));
}

/// The diodes have given whatever charge was missing at the lowest point so far.
inline double LinkSteps::Course::at(double s) const {
  const double free = free_at(s);
  double lowest = std::min(free, 0.0);
  for (int k = 1; empties && k < s * looks_if_empty; ++k) lowest = std::min(lowest, free_at(1.0 * k / looks_if_empty));
  return free - lowest;
}

void LinkSteps::Course::fit_if_emptied() {
  double lowest = 0, sum = 0, moment = 0;
  for (int k = 0; k <= looks_if_empty; ++k) {
    const double s = 1.0 * k / looks_if_empty;
    const double free = free_at(s);
    lowest = std::min(lowest, free);
    const double simpson = (k % looks_if_empty == 0 ? 1 : k % 2 == 1 ? 4 : 2) / (3.0 * looks_if_empty);
    sum += simpson * (free - lowest);
    moment += simpson * (free - lowest) * (s - 0.5);
  }
  empties = lowest < 0;
  if (!empties) return;
  mean = sum;
  rise = 12 * moment;
}

void LinkSteps::impose(double* drives) const {
  const Frame frame{.memory = problem_.frame->memory, .drives = drives};
  for (const Link& link : links_) link.impose(problem_.frame->states[link.state], frame);
}

double LinkSteps::share(const Drive& nominal) const {
  if (empty() || tap_at_[nominal.offset] < 0) return 1;
  const Tap& tap = taps_[tap_at_[nominal.offset]];
  return tap.per_volt * problem_.frame->states[links_[tap.link].state];
}

/// Lists the pieces and the shapes.
void LinkSteps::cut(double from, double length, const double* drives) {
  const std::size_t taps = taps_.size();
  for (std::size_t k = 0; k < taps; ++k) shapes_[k] = taps_[k].per_volt * taps_[k].nominal.get(drives);
  pieces_.clear();
  double begin = from;
  for (const Edge& edge : edges_) {
    pieces_.emplace_back() = {begin, edge.time - begin};
    Complex* next = shapes_.data() + pieces_.size() * taps;
    for (std::size_t k = 0; k < taps; ++k) {
      Complex shape = turned((next - taps)[k], taps_[k].nominal.omega, edge.time - begin);
      if (taps_[k].nominal.offset == edge.offset) shape += taps_[k].per_volt * Complex(edge.real, edge.imag);
      // A switched bridge's edges lead back to zero, but for rounding.
      next[k] = std::abs(shape.real()) + std::abs(shape.imag()) < 1e-14 ? 0 : shape;
    }
    begin = edge.time;
  }
  pieces_.emplace_back() = {begin, std::max(length - (begin - from), 0.0)};
}

void LinkSteps::plan(double from, double length, double* drives, std::span<const Edge> edges) {
  edges_ = edges;
  cut(from, length, drives);
  for (const Tap& tap : taps_) std::fill_n(drives + tap.rest.offset, 4, 0);
  for (std::size_t index = 0; index < links_.size(); ++index) {
    const Link& link = links_[index];
    const double voltage = std::max(problem_.frame->states[link.state], 0.0);
    const double rate = -stiffness(link, link.supply(*problem_.frame), voltage) / link.capacitance;
    for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
      Course& course = courses_[piece * links_.size() + index];
      course.start = course.end = course.mean = voltage;
      course.rise = 0;
      course.decay = rate * pieces_[piece].length;
      find_phi(course.decay, course.phi);
      course.forcing = {};
      course.empties = false;
      course.direction = {};
    }
  }
  times_.clear();
  for (std::size_t index = 0; index < pieces_.size(); ++index) {
    Piece& piece = pieces_[index];
    piece.per_second = piece.length < 1e-6 * problem_.period ? 0 : 1 / piece.length;
    for (std::size_t k = 0; k < taps_.size(); ++k) {
      const Complex shape = shapes_[index * taps_.size() + k];
      if (shape == 0.0) continue;
      piece.draws = true;
      for (int point = 0; point < points; ++point) {
        const Complex there = turned(shape, taps_[k].nominal.omega, gauss[point] * piece.length);
        courses_[index * links_.size() + taps_[k].link].direction[point] +=
            Complex(there.real(), taps_[k].mirror * there.imag());
      }
    }
    for (int point = 0; point < points && piece.draws; ++point)
      times_.push_back(piece.from + gauss[point] * piece.length);
  }
  list_ramps();
}

/// Returns the largest change of a line, as a share of its link's nominal voltage.
double LinkSteps::follow() {
  double most = 0;
  for (std::size_t index = 0; index < links_.size(); ++index) {
    if (links_[index].drifts && problem_.holds_drifting_links) continue;
    const double change = follow_link(index) / links_[index].nominal_voltage;
    if (change <= most) continue;
    most = change;
    slowest_ = index;
  }
  list_ramps();
  return most;
}

double LinkSteps::follow_link(std::size_t index) {
  const Link& link = links_[index];
  const LinkSupply supply = link.supply(*problem_.frame);
  const double origin = courses_[index].start;
  const double slope = stiffness(link, supply, origin);
  const double elastance = 1 / link.capacitance;
  const double least = link.least_voltage();
  const double* row = rows_.data() + 2 * index;
  double voltage = origin;
  double change = 0;
  for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
    Course& course = courses_[piece * links_.size() + index];
    // The supply's tangent is solved exactly, however stiff. What bends away from it is taken on the last line.
    std::array<double, points> net{};
    const bool draws = pieces_[piece].draws;
#pragma GCC unroll 3
    for (int point = 0; point < points; ++point) {
      const double guess = course.mean + (gauss[point] - 0.5) * course.rise;
      net[point] = supply.at(guess, least) + slope * (guess - origin);
      if (!draws) continue;
      net[point] -= course.direction[point].real() * row[0] + course.direction[point].imag() * row[1];
      row += stride_;
    }
    const double gain = elastance * pieces_[piece].length;
    const double tilt = gain * (net[2] - net[0]) * (0.5 / gauss_offset);
    const double bend = gain * (net[0] - 2 * net[1] + net[2]) * (0.5 / (gauss_offset * gauss_offset));
    course.start = voltage;
    course.forcing = {gain * net[1] - tilt / 2 + bend / 4 + course.decay * (voltage - origin), tilt - bend, bend};
    const auto integral = [&](int times) {
      return course.forcing[0] * course.phi[times] + course.forcing[1] * course.phi[times + 1] +
             2 * bend * course.phi[times + 2];
    };
    const double mean = std::exchange(course.mean, voltage + integral(2));
    const double rise = std::exchange(course.rise, 6 * integral(2) - 12 * integral(3));
    course.empties = false;
    if (!(course.start > course.reach())) course.fit_if_emptied();
    change = std::max(change, std::abs(mean - course.mean) + std::abs(rise - course.rise) / 2);
    voltage = course.end = course.empties ? course.at(1) : voltage + integral(1);
  }
  return change;
}

/// Not if a voltage bends sharply, as when a stiff battery meets a link that is far from its own voltage.
bool LinkSteps::lines_fit() const {
  constexpr double most_misfit = 1e-3;
  if (pieces_.back().from + pieces_.back().length - pieces_.front().from < problem_.period / 50) return true;
  for (std::size_t link = 0; link < links_.size(); ++link) {
    for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
      const Course& course = courses_[piece * links_.size() + link];
      if (std::abs(course.end - course.mean - course.rise / 2) > most_misfit * links_[link].nominal_voltage)
        return false;
    }
  }
  return true;
}

void LinkSteps::list_ramps() {
  ramps_.clear();
  const std::size_t taps = taps_.size();
  const std::size_t links = links_.size();
  for (std::size_t index = 0; index < pieces_.size(); ++index) {
    if (index > 0 && tap_at_[edges_[index - 1].offset] < 0) ramps_.push_back(edges_[index - 1]);
    for (std::size_t k = 0; k < taps; ++k) {
      const Tap& tap = taps_[k];
      const Parts shape = parts_of(shapes_[index * taps + k]);
      const Parts before = parts_of(shapes_[(index == 0 || !tap.nominal.held() ? index : index - 1) * taps + k]);
      if (shape[0] == 0 && shape[1] == 0 && before[0] == 0 && before[1] == 0) continue;
      const Course& course = courses_[index * links + tap.link];
      const double slope = course.rise * pieces_[index].per_second;
      Parts step = (course.mean - slope * pieces_[index].length / 2) * shape;
      Parts kink = slope * shape;
      if (index == 0) {
        step -= links_[tap.link].nominal_voltage * before;
      } else {
        const Course& last = courses_[(index - 1) * links + tap.link];
        const double last_slope = last.rise * pieces_[index - 1].per_second;
        step -= (last.mean + last_slope * pieces_[index - 1].length / 2) * before;
        kink -= last_slope * before;
      }
      ramps_.emplace_back() = {pieces_[index].from, tap.rest.offset, step[0], step[1], true, kink[0], kink[1]};
    }
    if (index == 0) starts_ = ramps_.size();
  }
}

void LinkSteps::check_length(double length) const {
  if (length > 1e-4 * problem_.period) return;
  throw NumericalError(
      fmt::format("the voltage of '{}' changes too fast to follow at t = {:.9g} s: its capacitance is too small",
                  links_[slowest_].owner.name, pieces_.front().from));
}

void LinkSteps::start(double* drives) const {
  for (const Edge& edge : ramps().first(starts_)) {
    drives[edge.offset] = edge.real;
    drives[edge.offset + 1] = edge.imag;
    drives[edge.offset + 2] = edge.real_slope;
    drives[edge.offset + 3] = edge.imag_slope;
  }
}

void LinkSteps::finish(double* drives) const {
  for (std::size_t link = 0; link < links_.size(); ++link)
    problem_.frame->states[links_[link].state] = courses_[(pieces_.size() - 1) * links_.size() + link].end;
  for (const Edge& edge : edges_) {
    if (tap_at_[edge.offset] < 0) continue;
    const Drive& nominal = taps_[tap_at_[edge.offset]].nominal;
    nominal.set(drives, nominal.get(drives) + Complex(edge.real, edge.imag));
  }
  impose(drives);
}

void LinkSteps::take_back() const {
  for (std::size_t link = 0; link < links_.size(); ++link)
    problem_.frame->states[links_[link].state] = courses_[link].start;
}

inline double LinkSteps::voltage(std::size_t link, std::size_t piece, double time) const {
  const double elapsed = std::max(time - pieces_[piece].from, 0.0);
  return courses_[piece * links_.size() + link].at(
      elapsed >= pieces_[piece].length ? 1 : elapsed * pieces_[piece].per_second);
}

std::pair<double, double> LinkSteps::bounds(std::size_t link) const {
  std::pair found{never, -never};
  for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
    const Course& course = courses_[piece * links_.size() + link];
    found = {std::min(found.first, course.start - course.reach()),
             std::max(found.second, course.start + course.reach())};
  }
  return found;
}

void LinkSteps::show(double time) const {
  std::size_t piece = 0;
  while (piece + 1 < pieces_.size() && pieces_[piece + 1].from < time) ++piece;
  for (std::size_t link = 0; link < links_.size(); ++link)
    links_[link].voltage(*problem_.frame) = voltage(link, piece, time);
}

void LinkSteps::show(Trace& trace, bool with_braking) const {
  std::size_t piece = 0;
  for (int point = 0; point < trace.count; ++point) {
    while (piece + 1 < pieces_.size() && pieces_[piece + 1].from < trace.times[point]) ++piece;
    for (std::size_t link = 0; link < links_.size(); ++link)
      trace.link(link)[point] = voltage(link, piece, trace.times[point]);
  }
  const double end = trace.times[trace.count - 1];
  for (std::size_t link = 0; with_braking && link < links_.size(); ++link) {
    const double braking = links_[link].supply(*problem_.frame).braking;
    double squares = 0;
    for (std::size_t k = 0; braking != 0 && k <= piece; ++k) {
      const Course& course = courses_[k * links_.size() + link];
      squares += pieces_[k].from + pieces_[k].length <= end + time_tolerance(end)
                     ? pieces_[k].length * (course.mean * course.mean + course.rise * course.rise / 12)
                     : integral_of_square(pieces_[k].from, end, [&](double time) { return voltage(link, k, time); });
    }
    trace.link_braking[link] = braking * squares;
  }
}

}  // namespace faultline::engine
