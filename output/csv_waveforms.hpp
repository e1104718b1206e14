#pragma once

#include <filesystem>

#include "output/csv.hpp"
#include "output/table/heading.hpp"
#include "output/waveforms.hpp"

namespace faultline::output {

/// A column of times and any number of channels, below any titles, an instrument's settings, names and units.
Waveforms read_csv_waveforms(CsvReader reader);

/// `time`, then the channels. Values read back exactly, and a missing one is left empty.
void write_csv_waveforms(const Waveforms& waveforms, const std::filesystem::path& path);

}  // namespace faultline::output
