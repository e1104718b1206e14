#pragma once

#include "study/tune/cost.hpp"

namespace faultline::study {

struct TuneOptions {
  std::size_t most_cases = 14;  ///< to train on
  int evaluations = 0;          ///< 0 for a number that suits the knobs
  std::function<void(const std::string& task, double done)> progress;
  /// Gets each candidate that is the best so far, and stable on the cases in training.
  std::function<void(const Candidate&)> improved;
};

struct Tuning {
  Candidate best;  ///< stable in every case; the variant as written if nothing beats that
  std::vector<Trial> after;
  std::vector<std::size_t> trained;
  int evaluations = 0;
  std::string instability;  ///< if no stable design was found, why the variant as written is none
};

/// Searches on a few cases, runs all of them, adds the worst, and goes on. Throws Interrupted.
Tuning tune(const Trials& trials, const std::vector<Knob>& knobs, const Cost& cost, const std::vector<Trial>& before,
            const TuneOptions& options);

}  // namespace faultline::study
