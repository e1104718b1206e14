#pragma once

#include <string>
#include <vector>

#include "study/report/file_signals.hpp"

namespace faultline::study {

/// The signals that share a plot.
struct Overlay {
  struct Layer {
    std::size_t file = 0;
    FileSignal signal;
  };

  std::string unit;
  std::vector<Layer> layers;
  bool guessed = false;  ///< their names differ, and only their units brought them together
};

/// `wanted` has an entry "NAME,NAME..." for each plot. Without any, every signal is plotted with its namesakes, and
/// those that several files share come first. Throws InputError.
std::vector<Overlay> plan_overlays(const std::vector<std::vector<FileSignal>>& files,
                                   const std::vector<std::string>& wanted);

}  // namespace faultline::study
