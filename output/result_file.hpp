#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "output/waveforms.hpp"

namespace faultline::output {

/// Opens an HDF5 result, with one channel for each column of the signals that `wanted` accepts as OWNER.NAME (all, if
/// it is empty). The samples are read on demand. Throws InputError.
Waveforms read_result(const std::filesystem::path& path, const std::function<bool(const std::string&)>& wanted = {});

/// Channels named as a result's columns become its signals again; any others go to /signals/record.
void write_result(const Waveforms& waveforms, const std::filesystem::path& path);

}  // namespace faultline::output
