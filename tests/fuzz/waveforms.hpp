#pragma once

#include <cmath>

#include "output/waveforms.hpp"
#include "tests/fuzz/fuzz.hpp"

/// What a reader accepts has finite times that never fall, and no infinite value.
inline void require_sound(const faultline::output::Waveforms& waveforms) {
  double previous = -HUGE_VAL;
  waveforms.each_row([&](const double* row) {
    require(std::isfinite(row[0]) && row[0] >= previous);
    previous = row[0];
    for (std::size_t k = 1; k < waveforms.width(); ++k) require(!std::isinf(row[k]));
  });
}
