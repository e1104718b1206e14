#pragma once

#include <filesystem>

#include "output/csv.hpp"
#include "output/waveforms.hpp"

/// What simulators do that a plain table does not.
namespace faultline::output {

/// Whether these are the headings of SPICE's `print` and the rule below them.
bool begins_spice_print(const CsvRow& headings, const CsvRow& rule);
/// The rest of such a listing, whose headings return on every page and whose columns may be spread over several tables.
Waveforms read_spice_print(CsvReader& reader, const CsvRow& headings);

/// NAME.inf for PSCAD's NAME_01.out. It need not exist.
std::filesystem::path pscad_index(const std::filesystem::path& table);
/// Takes the channels' names and units from that file, if there is one.
void name_from_pscad_index(Waveforms& waveforms, const std::filesystem::path& table);

}  // namespace faultline::output
