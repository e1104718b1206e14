#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/process.hpp"
#include "input/stored_frequency.hpp"
#include "output/waveform_files.hpp"

namespace faultline::cli {

int convert(const Arguments& arguments) {
  using output::Format;
  using output::comtrade::Revision;
  const Format format = output::format_to_write(arguments.output);
  const bool comtrade = format == Format::comtrade || format == Format::comtrade_combined;
  std::error_code no_such_file;
  if (std::filesystem::equivalent(arguments.input, arguments.output, no_such_file)) {
    throw InputError(fmt::format("'{}' cannot be converted into itself", arguments.input));
  }
  if (arguments.revision != 0 && !comtrade) throw InputError("--revision applies only when writing COMTRADE");
  if (arguments.revision == 1999 && format == Format::comtrade_combined)
    throw InputError("the 1999 revision has no .cff files; write a .cfg");

  output::Waveforms waveforms = output::read_waveforms(
      arguments.input, {.status = arguments.status_channels || comtrade, .allow_truncated = arguments.allow_truncated});
  warn(waveforms.warnings);
  if (comtrade && waveforms.line_frequency == 0) waveforms.line_frequency = input::stored_frequency(waveforms.scenario);
  waveforms.read = [read = waveforms.read](std::size_t first, std::size_t count, double* block) {
    stop_if_asked();
    read(first, count, block);
  };
  const bool modern = arguments.revision == 2013 || format == Format::comtrade_combined;
  if (comtrade && !modern && waveforms.clock != output::Clock{})
    warn({{{}, "the 1999 revision has no time code or clock quality; --revision 2013 keeps them"}});
  output::write_waveforms(waveforms, arguments.output, modern ? Revision::float_2013 : Revision::binary_1999);
  say(fmt::format("wrote {}: {} samples of {} channels", arguments.output, waveforms.rows, waveforms.channels.size()));
  return fine;
}

}  // namespace faultline::cli
