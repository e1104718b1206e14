#include "study/tune/tuner.hpp"

#include <fmt/core.h>
#include <nlopt.h>

#include <algorithm>
#include <map>
#include <numeric>

namespace faultline::study {
namespace {

using Cases = std::vector<std::size_t>;
using Shares = std::vector<double>;

constexpr std::array round_shares{0.5, 0.3, 0.2};  // of the evaluations
constexpr double rejected = 1e4;

/// Subplex in the unit box. NLopt is C, so an exception waits until it has returned.
void minimise(Shares start, double step, int evaluations, const std::function<double(const Shares&)>& cost) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> search(
      nlopt_create(NLOPT_LN_SBPLX, static_cast<unsigned>(start.size())), nlopt_destroy);
  struct Call {
    const std::function<double(const Shares&)>& cost;
    nlopt_opt search;
    std::exception_ptr thrown;
  } call{cost, search.get(), nullptr};
  const auto objective = [](unsigned size, const double* x, double* /*gradient*/, void* data) {
    Call& called = *static_cast<Call*>(data);
    try {
      return called.cost({x, x + size});
    } catch (...) {
      called.thrown = std::current_exception();
      nlopt_force_stop(called.search);
      return rejected;
    }
  };
  nlopt_set_min_objective(search.get(), objective, &call);
  nlopt_set_lower_bounds1(search.get(), 0);
  nlopt_set_upper_bounds1(search.get(), 1);
  nlopt_set_initial_step1(search.get(), step);
  nlopt_set_xtol_abs1(search.get(), 0.01);
  nlopt_set_maxeval(search.get(), evaluations);
  double least = 0;
  const nlopt_result result = nlopt_optimize(search.get(), start.data(), &least);
  if (call.thrown) std::rethrow_exception(call.thrown);
  if (result == NLOPT_INVALID_ARGS || result == NLOPT_OUT_OF_MEMORY)
    throw NumericalError(fmt::format("the search failed: NLopt gives {}", nlopt_result_to_string(result)));
}

class Tuner {
 public:
  Tuner(const Trials& trials, const std::vector<Knob>& knobs, const Cost& cost, const std::vector<Trial>& before,
        const TuneOptions& options)
      : trials_(trials),
        knobs_(knobs),
        cost_(cost),
        options_(options),
        all_(trials.size()),
        found_{trials.original(), before},
        budget_(options.evaluations > 0 ? options.evaluations : 40 + 15 * static_cast<int>(knobs.size())) {
    std::iota(all_.begin(), all_.end(), 0);
    // A compensator's gain starts high, to be cut to the most that is safe.
    for (const Knob& knob : knobs)
      at_.push_back(knob.shape == &models::Reshaping::gain ? 0.85 : knob.share_of(knob.start));
    const std::size_t first = all_.size() <= options.most_cases ? all_.size() : (options.most_cases * 4 + 6) / 7;
    add_worst(before, first / 4, false);
    const std::size_t variants = trials.plan().variants().size();
    for (const std::size_t index : trials.plan().sample(0, first - first / 4)) train_on(index / variants, first);
    for (const std::size_t index : all_) train_on(index, first);
  }

  Tuning run() {
    found_.instability = flaw_of(trials_.original(), all_);
    double best_total = found_.instability.empty() ? 0 : HUGE_VAL;
    for (std::size_t round = 0; round < round_shares.size(); ++round) {
      const std::optional<Candidate> winner = search(round);
      if (!winner) continue;
      options_.progress("running every case", done());
      std::vector<Trial> after = trials_.run(*winner, all_);
      const double total = cost_.total(after, all_);
      const bool stable = flaw_of(*winner, all_).empty();
      if (const std::size_t rounds_left = round_shares.size() - round - 1; rounds_left > 0) {
        const std::size_t room =
            (options_.most_cases - std::min(options_.most_cases, found_.trained.size())) / rounds_left;
        add_worst(after, room - room / 3, true);
        add_worst(after, room / 3, false);
      }
      if (!stable || total >= best_total) continue;
      best_total = total;
      found_.best = *winner;
      found_.after = std::move(after);
      found_.instability.clear();
    }
    return std::move(found_);
  }

 private:
  double done() const { return std::min(1.0, static_cast<double>(found_.evaluations) / budget_); }

  bool in_training(std::size_t index) const { return std::ranges::find(found_.trained, index) != found_.trained.end(); }

  void train_on(std::size_t index, std::size_t most) {
    if (found_.trained.size() < most && !in_training(index)) found_.trained.push_back(index);
  }

  /// Those that cost most, or that have gained least.
  void add_worst(const std::vector<Trial>& results, std::size_t count, bool by_change) {
    Cases order = all_;
    std::vector<double> badness;
    for (const std::size_t k : all_)
      badness.push_back(by_change ? cost_.change(results[k], k) : cost_.of(results[k], k));
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return badness[k]; });
    const std::size_t most = found_.trained.size() + count;
    for (const std::size_t index : order) train_on(index, most);
  }

  /// A case that shows an instability is watched from then on.
  std::string flaw_of(const Candidate& candidate, const Cases& cases) {
    if (std::string flaw = trials_.design_flaw(candidate); !flaw.empty()) return flaw;
    const auto unstable = trials_.instability(candidate, cases);
    if (!unstable) return {};
    if (std::ranges::find(watched_, unstable->first) == watched_.end()) watched_.push_back(unstable->first);
    return fmt::format("with {}, {}", trials_.describe(unstable->first), unstable->second);
  }

  std::optional<Candidate> search(std::size_t round) {
    std::optional<Candidate> winner;
    double least = rejected;
    std::map<std::vector<double>, double> known;
    const auto cost_of = [&](const Shares& shares) {
      std::vector<double> values;
      for (std::size_t k = 0; k < knobs_.size(); ++k) values.push_back(knobs_[k].at(shares[k]));
      const auto [entry, fresh] = known.emplace(values, rejected);
      if (!fresh) return entry->second;
      ++found_.evaluations;
      options_.progress(fmt::format("tuning on {} cases", found_.trained.size()), done());
      Candidate candidate = trials_.candidate(knobs_, values);
      if (!candidate.flaw.empty()) return entry->second;
      const double total = cost_.total(trials_.run(candidate, found_.trained), found_.trained);
      // The modes are dearer than the runs, so they are found only for a candidate that would win.
      if (total >= least) return entry->second = total;
      Cases examined = watched_;
      examined.insert(examined.end(), found_.trained.begin(), found_.trained.end());
      if (!flaw_of(candidate, examined).empty()) return entry->second;
      if (total < 0 || !found_.instability.empty()) options_.improved(candidate);
      at_ = winners_.emplace_back(shares);
      winner = std::move(candidate);
      return entry->second = least = total;
    };
    // The last winner may have proved unstable in a case that is new, and then earlier ones are tried.
    for (std::size_t back = 1; back <= winners_.size() && !winner; back *= 2)
      cost_of(Shares(winners_[winners_.size() - back]));
    // From an unstable start every neighbour may be rejected alike, so lower values are tried first.
    const Shares start = at_;
    for (int step = 0; step <= 4 && !winner; ++step) {
      Shares lower = start;
      for (double& share : lower) share *= 1 - step / 4.0;
      cost_of(lower);
    }
    // Subplex is slow to leave a bound and to reach one, so each knob is first moved alone, as far as that pays.
    const int until = found_.evaluations + static_cast<int>(round_shares.at(round) * budget_);
    const double first_step = 0.2 / static_cast<double>(round + 1);
    for (std::size_t k = 0; k < knobs_.size(); ++k) {
      for (const double sign : {-1.0, 1.0}) {
        const double from = at_[k];
        for (int steps = 1; found_.evaluations < until; steps *= 2) {
          Shares moved = at_;
          moved[k] = std::clamp(from + sign * steps * first_step, 0.0, 1.0);
          const double so_far = least;
          if (cost_of(moved) >= so_far) break;
        }
        if (at_[k] != from) break;
      }
    }
    if (found_.evaluations < until) minimise(at_, first_step / 2, until - found_.evaluations, cost_of);
    return winner;
  }

  const Trials& trials_;
  const std::vector<Knob>& knobs_;
  const Cost& cost_;
  const TuneOptions& options_;
  Cases all_, watched_;
  Tuning found_;
  int budget_;
  Shares at_;
  std::vector<Shares> winners_;
};

}  // namespace

Tuning tune(const Trials& trials, const std::vector<Knob>& knobs, const Cost& cost, const std::vector<Trial>& before,
            const TuneOptions& options) {
  return Tuner(trials, knobs, cost, before, options).run();
}

}  // namespace faultline::study
