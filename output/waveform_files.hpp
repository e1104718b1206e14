#pragma once

#include <filesystem>
#include <vector>

#include "output/comtrade/reader.hpp"
#include "output/comtrade/writer.hpp"
#include "output/waveforms.hpp"

namespace faultline::output {

enum class Format { result, csv, text, comtrade, comtrade_combined };

/// By extension, in any letter case. Throws an InputError for one that is unknown.
Format format_of(const std::filesystem::path& path, const Location& named_at = {});

/// The same, but it also refuses a format that is only read.
Format format_to_write(const std::filesystem::path& path);

/// `path`, and the file that reading it looks for beside it: the .dat of a .cfg, or the .inf of an .out.
std::vector<std::filesystem::path> with_companion(const std::filesystem::path& path);

Waveforms read_waveforms(const std::filesystem::path& path, const comtrade::ReadOptions& options = {},
                         const Location& named_at = {});

/// `revision` matters only for COMTRADE.
void write_waveforms(const Waveforms& waveforms, const std::filesystem::path& path, comtrade::Revision revision);

}  // namespace faultline::output
