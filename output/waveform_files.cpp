#include "output/waveform_files.hpp"

#include <fmt/core.h>

#include "base/text.hpp"
#include "output/csv_waveforms.hpp"
#include "output/result_file.hpp"

namespace faultline::output {

Format format_of(const std::filesystem::path& path, const Location& named_at) {
  const std::string extension = lower(path.extension().string());
  if (extension == ".h5" || extension == ".hdf5") return Format::result;
  if (extension == ".csv") return Format::csv;
  if (extension == ".cfg") return Format::comtrade;
  if (extension == ".cff") return Format::comtrade_combined;
  throw InputError(named_at,
                   fmt::format("cannot tell the format of '{}': expected .h5, .csv, .cfg or .cff{}", path.string(),
                               extension == ".dat" ? "; name a COMTRADE record by its .cfg file" : ""));
}

Waveforms read_waveforms(const std::filesystem::path& path, const comtrade::ReadOptions& options,
                         const Location& named_at) {
  switch (format_of(path, named_at)) {
    case Format::result:
      return read_result(path);
    case Format::csv:
      return read_csv_waveforms(CsvReader(path, named_at));
    default:
      return comtrade::read(path, options, named_at);
  }
}

void write_waveforms(const Waveforms& waveforms, const std::filesystem::path& path, comtrade::Revision revision) {
  switch (format_of(path)) {
    case Format::result:
      return write_result(waveforms, path);
    case Format::csv:
      return write_csv_waveforms(waveforms, path);
    default:
      return comtrade::write(waveforms, path, revision);
  }
}

}  // namespace faultline::output
