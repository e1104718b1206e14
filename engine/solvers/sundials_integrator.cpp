#include "engine/solvers/sundials_integrator.hpp"

#include <fmt/core.h>
#include <nvector/nvector_serial.h>
#include <sundials/sundials_logger.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace faultline::engine {
namespace {

/// So many steps in a row that barely move the time mean a chattering loop, which would never end.
constexpr long most_idle_steps = 200000;

Continuous as_continuous(const Link& link, const Problem& problem) {
  // The bridge's diodes catch a voltage that turns negative, with this time constant in units of the resolution.
  constexpr double catching = 1e-3;
  std::vector<Drive> rests;
  rests.reserve(link.taps.size());
  for (const Link::Tap& tap : link.taps) rests.push_back(tap.rest);
  return {link.owner, link.current, {link.state, 1}, rests, [&link, &problem](Frame& frame, double* rates) {
            const double voltage = frame.states[link.state];
            link.impose(voltage, frame);
            const double net = link.supply(frame).at(voltage, link.least_voltage()) - link.drawn(frame);
            rates[link.state] =
                link.drifts && problem.holds_drifting_links
                    ? 0
                    : net / link.capacitance - std::min(voltage, 0.0) / (catching * problem.system.resolution);
          }};
}

}  // namespace

SundialsIntegrator::SundialsIntegrator(const Problem& problem)
    : problem_(problem),
      system_(problem.system),
      continuous_(system_.continuous),
      inputs_(system_.circuit.drive_size()),
      feedback_(padded(problem.probes[feedback_group].rows())),
      rates_(system_.states),
      drives_(inputs_.size()),
      origin_drives_(inputs_.size()),
      storage_(padded(system_.circuit.storage_size())) {
  for (const Link& link : system_.links) continuous_.push_back(as_continuous(link, problem));
  SUNContext context = nullptr;
#if SUNDIALS_VERSION_MAJOR < 7
  check(SUNContext_Create(nullptr, &context));
  context_ = own(context);
#else
  // Errors go to the context's handlers, and warnings to its logger, which would print them.
  check(SUNContext_Create(SUN_COMM_NULL, &context));
  context_ = own(context);
  const auto handler = [](int /*line*/, const char* /*function*/, const char* /*file*/, const char* message,
                          SUNErrCode code, void* self, SUNContext /*context*/) {
    if (message != nullptr) keep_message(code, nullptr, nullptr, const_cast<char*>(message), self);
  };
  check(SUNContext_ClearErrHandlers(context));
  check(SUNContext_PushErrHandler(context, handler, this));
  SUNLogger logger = nullptr;
  check(SUNContext_GetLogger(context, &logger));
  check(SUNLogger_SetWarningFilename(logger, "/dev/null"));
#endif
}

Owned<N_Vector> SundialsIntegrator::make_vector(int size) const {
  Owned<N_Vector> vector = own(N_VNew_Serial(size, context_.get()));
  N_VConst(0, vector.get());
  return vector;
}

void SundialsIntegrator::resize(int size) {
  y_ = make_vector(size);
  inside_ = make_vector(size);
}

void SundialsIntegrator::load(double time, const Topology& topology, const double* storage) {
  if (topology.steps_move_charge() && !system_.continuous.empty())
    throw InputError(system_.continuous.front().owner.where,
                     "a continuous controller cannot drive a capacitor directly: put an impedance between them");
  topology_ = &topology;
  configure();
  std::copy_n(storage, system_.circuit.storage_size(), storage_.begin());
  now_ = time;
  at_instant_ = true;
  if (!system_.continuous.empty()) refuse_algebraic_loop();
}

void SundialsIntegrator::refuse_algebraic_loop() {
  prepare();
  const double* y = N_VGetArrayPointer(y_.get());
  evaluate(0, y, rates_.data());
  const AlignedVector first = inputs_;
  for (const Continuous& controller : system_.continuous)
    for (const Drive& drive : controller.drives)
      drive.set(inputs_.data(), drive.get(first.data()) + system_.voltage_scale);
  const std::vector<double> rates = rates_;
  probe(feedback_group, y, feedback_.data());
  inputs_ = first;  // a blocked converter's controller sets no drive
  control(0, y, rates_.data());
  const auto differ = [](double a, double b, double scale) { return std::abs(a - b) > 1e-6 * (scale + std::abs(a)); };
  for (const Continuous& controller : system_.continuous) {
    bool loop = false;
    for (const Drive& drive : controller.drives)
      for (const int k : {drive.offset, drive.offset + 1}) loop |= differ(first[k], inputs_[k], system_.voltage_scale);
    for (int k = controller.states.first; k < controller.states.first + controller.states.count; ++k)
      loop |= differ(rates[k], rates_[k], 1);
    if (loop)
      throw InputError(controller.owner.where,
                       fmt::format("'{}' is continuous and measures a quantity that its own output sets at once: "
                                   "give it a sample_rate, or measure behind the filter",
                                   controller.owner.name));
  }
}

void SundialsIntegrator::save(double* storage) {
  std::copy_n(storage_.begin(), system_.circuit.storage_size(), storage);
}

void SundialsIntegrator::prepare() {
  origin_ = now_;
  stepped_ = false;
  std::ranges::copy(drives_, origin_drives_.begin());
  set_inputs(0, problem_.frame->states);
  gather(storage_.data(), problem_.frame->states, N_VGetArrayPointer(y_.get()));
}

double SundialsIntegrator::step(double until, std::span<const Edge> /*edges*/) {
  if (at_instant_) {
    prepare();
    if (until - now_ <= time_tolerance(until)) return now_ = until;
    restart(until - origin_);
    at_instant_ = false;
  }
  const double before = now_;
  reached_ = take_step(until - origin_);
  stepped_ = true;
  now_ = origin_ + reached_;
  if (now_ >= until - time_tolerance(until)) stop_at(until, N_VGetArrayPointer(y_.get()));
  steps_ = now_ - before < 1e-6 * system_.resolution ? steps_ + 1 : 0;
  if (steps_ > most_idle_steps)
    throw NumericalError(fmt::format("the solver makes no headway at t = {:.9g} s: the loop chatters", now_));
  return now_;
}

void SundialsIntegrator::rewind(double time) {
  if (!stepped_) return;
  interpolate(std::clamp(time - origin_, 0.0, reached_), inside_.get());
  stop_at(time, N_VGetArrayPointer(inside_.get()));
}

void SundialsIntegrator::stop_at(double time, const double* y) {
  evaluate(time - origin_, y, rates_.data());
  scatter(y, storage_.data());
  std::copy_n(y, system_.states, problem_.frame->states);
  std::ranges::copy(inputs_, drives_.begin());
  now_ = time;
  at_instant_ = true;
}

void SundialsIntegrator::set_inputs(double local_time, const double* states) {
  system_.circuit.advance_drives(origin_drives_.data(), local_time, inputs_.data());
  for (const Link& link : system_.links)
    link.impose(states[link.state], {.memory = problem_.frame->memory, .drives = inputs_.data()});
}

void SundialsIntegrator::control(const Continuous& controller, double local_time, const double* y, double* rates) {
  Frame frame = *problem_.frame;
  frame.time = origin_ + local_time;
  frame.feedback = feedback_.data();
  frame.states = const_cast<double*>(y);  // a continuous controller only reads them
  frame.drives = inputs_.data();
  controller.evaluate(frame, rates);
}

void SundialsIntegrator::control(double local_time, const double* y, double* rates) {
  for (const Continuous& controller : continuous_) control(controller, local_time, y, rates);
}

void SundialsIntegrator::evaluate(double local_time, const double* y, double* rates) {
  set_inputs(local_time, y);
  if (continuous_.empty()) return;
  probe(feedback_group, y, feedback_.data());
  control(local_time, y, rates);
}

void SundialsIntegrator::read(Group group, double local_time, const double* y, double* values) {
  evaluate(local_time, y, rates_.data());
  probe(group, y, values);
}

void SundialsIntegrator::read_now(Group group, double* values) {
  prepare();
  read(group, 0, N_VGetArrayPointer(y_.get()), values);
}

void SundialsIntegrator::read_at(Group group, double time, double* values) {
  if (!stepped_) return read(group, 0, N_VGetArrayPointer(y_.get()), values);
  const double local_time = std::clamp(time - origin_, 0.0, reached_);
  interpolate(local_time, inside_.get());
  read(group, local_time, N_VGetArrayPointer(inside_.get()), values);
}

void SundialsIntegrator::trace(Group group, double from, double to, Trace& trace) {
  const int points = static_cast<int>(std::ceil((to - from) / system_.resolution));
  space_evenly(from, to, std::clamp(points, 2, problem_.points), trace);
  for (std::size_t index = 0; group == watch_group && index < system_.links.size(); ++index) {
    const Link& link = system_.links[index];
    const double braking = link.supply(*problem_.frame).braking;
    trace.link_braking[index] = braking == 0 ? 0 : braking * integral_of_square(from, to, [&](double time) {
                                                     read_at(no_group, time, nullptr);
                                                     return link.voltage(*problem_.frame);
                                                   });
  }
  for (int k = 0; k < trace.count; ++k) {
    read_at(group, trace.times[k], trace.row(k));
    for (std::size_t link = 0; link < system_.links.size(); ++link)
      trace.link(link)[k] = system_.links[link].voltage(*problem_.frame);
  }
}

void SundialsIntegrator::check(int flag) {
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  if (flag < 0)
    throw NumericalError(fmt::format("the solver failed at t = {:.9g} s (SUNDIALS, counting time from {:.9g} s: {})",
                                     now_, origin_, message_.empty() ? std::to_string(flag) : message_));
}

void SundialsIntegrator::keep_message(int code, const char* /*module*/, const char* /*function*/, char* message,
                                      void* self) {
  auto& integrator = *static_cast<SundialsIntegrator*>(self);
  if (code < 0) integrator.guarded([&] { integrator.message_ = message; });
}

}  // namespace faultline::engine
