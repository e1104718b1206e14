#include "output/waveform_files.hpp"

#include <fmt/core.h>

#include "base/text.hpp"
#include "output/companion.hpp"
#include "output/csv_waveforms.hpp"
#include "output/result_file.hpp"
#include "output/table/simulators.hpp"

namespace faultline::output {

Format format_of(const std::filesystem::path& path, const Location& named_at) {
  const std::string extension = lower(path.extension().string());
  if (extension == ".h5" || extension == ".hdf5") return Format::result;
  if (extension == ".csv") return Format::csv;
  if (extension == ".txt" || extension == ".tsv" || extension == ".lvm" || extension == ".out") return Format::text;
  if (extension == ".cfg") return Format::comtrade;
  if (extension == ".cff") return Format::comtrade_combined;
  throw InputError(
      named_at,
      fmt::format(
          "cannot tell the format of '{}': expected .h5, .csv, .cfg or .cff, or to read, .txt, .tsv, .lvm or .out{}",
          path.string(), extension == ".dat" ? "; name a COMTRADE record by its .cfg file" : ""));
}

Format format_to_write(const std::filesystem::path& path) {
  const Format format = format_of(path);
  if (format != Format::text) return format;
  throw InputError(fmt::format("cannot write '{}': expected .h5, .csv, .cfg or .cff", path.string()));
}

std::vector<std::filesystem::path> with_companion(const std::filesystem::path& path) {
  const std::string extension = lower(path.extension().string());
  if (extension == ".cfg") return {path, in_any_case(std::filesystem::path(path).replace_extension(".dat"))};
  if (extension == ".out") return {path, pscad_index(path)};
  return {path};
}

Waveforms read_waveforms(const std::filesystem::path& path, const comtrade::ReadOptions& options,
                         const Location& named_at) {
  switch (format_of(path, named_at)) {
    case Format::result:
      return read_result(path);
    case Format::csv:
      return read_csv_waveforms(CsvReader(path, named_at));
    case Format::text: {
      Waveforms waveforms = read_csv_waveforms(CsvReader(path, named_at));
      if (same_letters(path.extension().string(), ".out")) name_from_pscad_index(waveforms, path);
      return waveforms;
    }
    default:
      return comtrade::read(path, options, named_at);
  }
}

void write_waveforms(const Waveforms& waveforms, const std::filesystem::path& path, comtrade::Revision revision) {
  switch (format_to_write(path)) {
    case Format::result:
      return write_result(waveforms, path);
    case Format::csv:
      return write_csv_waveforms(waveforms, path);
    default:
      return comtrade::write(waveforms, path, revision);
  }
}

}  // namespace faultline::output
