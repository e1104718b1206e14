#pragma once

#include <filesystem>
#include <string_view>

#include "output/csv.hpp"
#include "output/waveforms.hpp"

namespace faultline::output {

/// A column of times and any number of channels, below any title rows, a row of names and perhaps one of units.
Waveforms read_csv_waveforms(CsvReader reader);

/// `time`, then the channels. Values read back exactly, and a missing one is left empty.
void write_csv_waveforms(const Waveforms& waveforms, const std::filesystem::path& path);

/// "Va" for the heading "Va (kV)" or "Va [kV]".
std::string_view without_unit(std::string_view heading);

}  // namespace faultline::output
