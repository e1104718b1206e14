#pragma once

#include <filesystem>

#include "output/waveforms.hpp"

namespace faultline::output::comtrade {

/// 1999 has 16-bit samples, scaled for each channel; 2013 has single-precision ones.
enum class Revision { binary_1999, float_2013 };

/// Writes NAME.cfg with NAME.dat, or NAME.cff. Status channels must come last.
void write(const Waveforms& waveforms, const std::filesystem::path& path, Revision revision);

}  // namespace faultline::output::comtrade
