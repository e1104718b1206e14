#pragma once

#include <filesystem>
#include <string>

#include "output/waveforms.hpp"

namespace faultline::output::comtrade {

struct ReadOptions {
  bool status = false;           ///< the status channels too, after the analog ones
  bool allow_truncated = false;  ///< fewer samples than declared are a warning, not an error
};

/// Reads NAME.cfg with NAME.dat, or NAME.cff. Values are a * raw + b in each channel's own unit. Throws InputError.
Waveforms read(const std::filesystem::path& path, const ReadOptions& options = {}, const Location& named_at = {});

/// The same from the bytes of a .cff file.
Waveforms read_combined(const std::string& name, std::string bytes, const ReadOptions& options = {});

}  // namespace faultline::output::comtrade
