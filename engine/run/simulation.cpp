// The event loop. Its guards, its output, its opening and its passed samples are in the files beside this one.
#include "engine/run/simulation.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "engine/run/preparation.hpp"
#include "engine/solvers/driven_integrator.hpp"
#include "engine/solvers/edged_drives.hpp"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace faultline::engine {
namespace {

constexpr int least_points = 4;
constexpr int most_points = 16;
constexpr int most_points_with_links = 6;  // whose currents are taken as parabolas

/// Decaying states pass through the subnormal numbers, where some processors are a hundred times slower.
class FlushToZero {
#if defined(__x86_64__)
 public:
  FlushToZero() { _mm_setcsr(saved_ | 0x8040U); }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;
  ~FlushToZero() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

std::unique_ptr<Integrator> make_integrator(Solver solver, const Problem& problem) {
  switch (solver) {
    case Solver::exact:
      return problem.system.continuous.empty() ? make_exact_integrator(problem) : make_driven_integrator(problem);
    case Solver::sparse:
      return make_sparse_integrator(problem);
    case Solver::cvode:
      return make_cvode_integrator(problem);
    case Solver::ida:
      break;
  }
  return make_ida_integrator(problem);
}

Trace make_trace(int points, int rows, std::size_t links) {
  return {.stride = padded(rows),
          .times = std::vector<double>(points),
          .corner = std::vector<int>(points),
          .values = AlignedVector(static_cast<std::size_t>(points) * padded(rows)),
          .link_voltages = std::vector<double>(points * links),
          .link_braking = std::vector<double>(links)};
}

std::vector<Expression> drawn_probes(const System& system) {
  std::vector<Expression> probes;
  const auto add = [&](Slice places) {
    const auto first = system.feedback.begin() + places.first;
    probes.insert(probes.end(), first, first + places.count);
  };
  for (const Link& link : system.links) add(link.current);
  if (system.modulators.size() == 1) add(system.modulators.front().previewed);
  return probes;
}

}  // namespace

Simulation::Simulation(const System& system, SimulationOptions options)
    : system_(system),
      options_(std::move(options)),
      problem_{.system = system,
               .rtol = options_.rtol,
               .frame = &frame_,
               .holds_drifting_links = options_.holds_drifting_links} {
  std::vector<Expression> recorded;
  std::size_t columns = 0;
  for (const int index : options_.recorded) {
    const Signal& signal = system.signals[index];
    recorded.insert(recorded.end(), signal.probes.begin(), signal.probes.end());
    columns += signal.width;
  }
  problem_.probes[feedback_group] = to_rows(system.circuit, system.feedback);
  problem_.probes[watch_group] = to_rows(system.circuit, system.watch);
  problem_.probes[record_group] = to_rows(system.circuit, recorded);
  problem_.probes[drawn_group] = to_rows(system.circuit, drawn_probes(system));
  make_clocks();
  const bool shares = options_.solver == Solver::exact && options_.recorded.empty();
  preparation_ = Preparation::of(problem_, shares ? options_.preparations : nullptr);
  problem_.tables = &preparation_->tables();
  integrator_ = make_integrator(options_.solver, problem_);

  // One modulator's preview would lack the edges of another.
  if (integrator_->takes_edges() && system.modulators.size() == 1)
    preview_ = std::bind_front(&Integrator::preview, integrator_.get());

  int edges = 0;
  for (const Modulator& modulator : system.modulators) {
    edges += modulator.most_edges;
    if (modulator.gate) gated_.push_back(&modulator);
  }
  edges_.reserve(edges + system.samplers.size());
  passed_.reserve(clocks_.size());
  const int points = problem_.points + 1 + (integrator_->takes_edges() ? edges : 0);
  watch_trace_ = make_trace(points, problem_.probes[watch_group].rows(), system.links.size());
  guard_trace_ = make_trace(points, problem_.probes[feedback_group].rows(), system.links.size());
  feedback_.resize(guard_trace_.stride);
  probed_.resize(padded(static_cast<int>(recorded.size())));
  columns_.resize(columns);
  due_.reserve(system.actions.size());
  armed_.reserve(system.guards.size());
}

Simulation::~Simulation() = default;

void Simulation::make_clocks() {
  double shortest = never;
  for (const Sampler& sampler : system_.samplers) {
    auto clock = std::ranges::find_if(clocks_, [&](const Clock& c) {
      return std::abs(c.period / sampler.period - 1) < 1e-15 && c.offset == sampler.offset;
    });
    if (clock == clocks_.end()) clock = clocks_.insert(clock, {sampler.period, 0, {}, sampler.offset});
    if (sampler.sample) clock->samplers.push_back(&sampler);
    shortest = std::min(shortest, sampler.period);
  }
  // The fixed-step solvers need instants at short intervals even where no controller makes them.
  const double longest = (system_.links.empty() ? most_points : most_points_with_links) * system_.resolution;
  problem_.period = shortest == never ? least_points * system_.resolution : shortest / std::ceil(shortest / longest);
  const auto points = static_cast<unsigned>(std::ceil(problem_.period / system_.resolution - 1e-6));
  problem_.points = std::clamp(static_cast<int>(std::bit_ceil(points)), least_points, most_points);
  const bool fixed_step = options_.solver == Solver::exact || options_.solver == Solver::sparse;
  if (fixed_step && problem_.period != shortest) clocks_.push_back({problem_.period, 0, {}});
  if (options_.solver != Solver::sparse || !passes_samples(system_)) return;
  for (Clock& clock : clocks_) {
    const bool sets_the_pace = clock.period == problem_.period && clock.offset == 0;
    clock.passable = !sets_the_pace && !clock.samplers.empty() &&
                     std::ranges::all_of(clock.samplers, [](const Sampler* each) { return bool(each->coming); });
  }
}

State Simulation::run(const State& start, double stop, const Audience& audience, Opening* opening, double alike_until) {
  [[maybe_unused]] const FlushToZero flush;
  begin(start, &audience, false);
  for (int k = 0; k < std::ssize(system_.actions); ++k) schedule(system_.actions[k].time, k);
  if (!audience.monitors.empty()) {
    watch_trace_.count = watch_trace_.corner[0] = 1;
    watch_trace_.times[0] = now_;
    integrator_->read_now(watch_group, watch_trace_.row(0));
    for (std::size_t k = 0; k < system_.links.size(); ++k) watch_trace_.link(k)[0] = system_.links[k].voltage(frame_);
    for (Monitor* monitor : audience.monitors) monitor->observe(now_, watch_trace_, frame_.memory);
  }
  if (opening != nullptr) open(*opening, alike_until, stop);
  loop(stop);
  instant();
  plan_edges(next_instant(never));
  if (audience.record && static_cast<double>(row_) * audience.output_step <= stop + 1e-6 * audience.output_step) {
    integrator_->read_now(record_group, probed_.data());
    record_row();
  }
  return end();
}

State Simulation::settle(const State& start, double stop, const Audience* audience) {
  [[maybe_unused]] const FlushToZero flush;
  begin(start, audience, true);
  loop(stop);
  return end();
}

void Simulation::begin(const State& start, const Audience* audience, bool settling) {
  audience_ = audience;
  if (audience != nullptr) problem_.output_step = audience->output_step;
  if (audience != nullptr && audience->record)
    row_ = static_cast<long>(std::ceil((start.time - time_tolerance(start.time)) / audience->output_step));
  state_ = start;
  now_ = start.time;
  frame_ = state_.frame();
  frame_.settling = settling;
  frame_.log = audience_ == nullptr ? nullptr : audience_->log;
  frame_.feedback = feedback_.data();
  frame_.drives = integrator_->drives();
  std::ranges::copy(start.drives, frame_.drives);
  for (Clock& clock : clocks_)
    clock.tick = static_cast<long>(std::ceil((now_ - clock.offset - time_tolerance(now_)) / clock.period));
  agenda_.clear();
  edges_.clear();
  passed_.clear();
  snapshots_ = audience_ == nullptr ? std::span<const Snapshot>() : audience_->snapshots;
  // A snapshot must be taken at the sample that it asks for.
  may_pass_ = snapshots_.empty() && std::ranges::any_of(clocks_, &Clock::passable);
  counts_.firings = 0;
  counts_.firings_since = now_;
  topology_ = &topology_for(state_.switches);
  topology_->adopt(*topology_, state_.storage.data(), frame_.drives);
  integrator_->load(now_, *topology_, state_.storage.data());
  disturbed_ = true;
  list_armed_guards();
}

State Simulation::end() {
  check_divergence(true);
  return present();
}

const State& Simulation::present() {
  state_.time = now_;
  integrator_->save(state_.storage.data());
  std::copy_n(frame_.drives, state_.drives.size(), state_.drives.begin());
  return state_;
}

void Simulation::loop(double stop) {
  const double last = stop - time_tolerance(stop);
  while (now_ < last) to_next_instant(stop);
}

void Simulation::to_next_instant(double stop) {
  instant();
  const double until = plan_edges(next_instant(stop));
  if (!snapshots_.empty()) take_snapshots();
  advance(until);
}

void Simulation::instant() {
  frame_.time = now_;
  const double due = now_ + time_tolerance(now_);
  if (disturbed_) {
    integrator_->read_now(feedback_group, feedback_.data());
  } else {
    integrator_->read_at(feedback_group, now_, feedback_.data());
  }
  if (!agenda_.empty() && agenda_.front().first <= due) apply_actions();
  for (Clock& clock : clocks_) {
    if (clock.next() > due) continue;
    for (const Sampler* sampler : clock.samplers) sampler->sample(frame_);
    ++clock.tick;
  }
  for (const Modulator* modulator : gated_)
    if (modulator->gate(frame_)) follow_switches();
  if (!armed_.empty()) fire_guards();
}

void Simulation::schedule(double time, int action) {
  if (time == never) return;
  agenda_.emplace_back(time, action);
  std::ranges::push_heap(agenda_, std::greater{});
}

void Simulation::apply_actions() {
  const double due = now_ + time_tolerance(now_);
  while (!agenda_.empty() && agenda_.front().first <= due) {
    due_.clear();
    while (!agenda_.empty() && agenda_.front().first <= due) {
      due_.push_back(agenda_.front().second);
      std::ranges::pop_heap(agenda_, std::greater{});
      agenda_.pop_back();
    }
    std::ranges::sort(due_);
    for (const int index : due_) schedule(system_.actions[index].apply(frame_), index);
  }
  follow_switches();
}

void Simulation::follow_switches() {
  disturbed_ = true;
  list_armed_guards();
  if (state_.switches == topology_->switches()) return;
  const Topology& next = topology_for(state_.switches);
  integrator_->save(state_.storage.data());
  next.adopt(*topology_, state_.storage.data(), frame_.drives);
  topology_ = &next;
  integrator_->load(now_, next, state_.storage.data());
}

const Topology& Simulation::topology_for(const Switches& switches) {
  const Topology& topology = preparation_->topology(switches);
  if (topology.steps_move_charge() && !system_.links.empty())
    throw InputError(system_.links.front().owner.where,
                     "with a DC link, no converter may drive a capacitor directly: put an impedance between them");
  return topology;
}

double Simulation::next_instant(double stop) const {
  double next = never;
  const bool passes = passing();
  for (const Clock& clock : clocks_)
    if (!passes || !clock.passable) next = std::min(next, clock.next());
  // Where a tick and an event differ by rounding, the tick's time serves, so that events leave the steps alone.
  const double event = agenda_.empty() ? stop : std::min(stop, agenda_.front().first);
  return event + time_tolerance(event) < next ? event : next;
}

/// Returns the next instant, which a modulator may bring forward.
double Simulation::plan_edges(double until) {
  if (may_pass_) plan_passed_samples(until);
  if (system_.modulators.empty()) return until;
  edges_.clear();
  for (const Modulator& modulator : system_.modulators) until = modulator.plan(frame_, until, edges_, preview_);
  if (system_.modulators.size() > 1) {
    std::ranges::sort(edges_, {}, &Edge::time);
    while (!edges_.empty() && edges_.back().time >= until) edges_.pop_back();
  }
  return until;
}

void Simulation::advance(double until) {
  if (integrator_->takes_edges()) {
    std::span<const Edge> edges = edges_;
    // A step that `exact` cuts short for a link ends at an instant, at which the edges are planned anew.
    while (take_step(until, edges) && now_ < until && system_.links.empty())
      edges = {std::ranges::lower_bound(edges, now_, {}, &Edge::time), edges.end()};
    return;
  }
  for (std::size_t k = 0; k <= edges_.size(); ++k) {
    const double target = k < edges_.size() ? edges_[k].time : until;
    while (now_ < target)
      if (!take_step(target, {})) return;
    if (k == edges_.size()) break;
    frame_.drives[edges_[k].offset] += edges_[k].real;
    frame_.drives[edges_[k].offset + 1] += edges_[k].imag;
  }
}

/// False if a guard ended the step early.
bool Simulation::take_step(double until, std::span<const Edge> edges) {
  const double from = now_;
  now_ = integrator_->step(until, edges);
  disturbed_ = false;
  double crossing = armed_.empty() ? never : find_crossing(from, now_);
  if (!armed_.empty() && screened_ == feedback_group && !edges.empty())
    crossing = std::min(crossing, find_crossing_at_corners(from, std::min(crossing, now_), edges));
  if (crossing != never) {
    integrator_->rewind(crossing);
    now_ = crossing;
  }
  if (++counts_.steps % 32 == 0) check_divergence(false);
  if (audience_ != nullptr) show(from, now_);
  if (!passed_.empty()) take_passed_samples(now_);
  return crossing == never;
}

}  // namespace faultline::engine
