#pragma once

#include <filesystem>

#include "output/comtrade/reader.hpp"
#include "output/comtrade/writer.hpp"
#include "output/waveforms.hpp"

namespace faultline::output {

enum class Format { result, csv, comtrade, comtrade_combined };

/// By extension, in any letter case. Throws an InputError for one that is unknown.
Format format_of(const std::filesystem::path& path, const Location& named_at = {});

Waveforms read_waveforms(const std::filesystem::path& path, const comtrade::ReadOptions& options = {},
                         const Location& named_at = {});

/// `revision` matters only for COMTRADE.
void write_waveforms(const Waveforms& waveforms, const std::filesystem::path& path, comtrade::Revision revision);

}  // namespace faultline::output
