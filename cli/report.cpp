#include <fmt/core.h>

#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/process.hpp"
#include "input/quantity.hpp"
#include "study/report/overlay.hpp"

namespace faultline::cli {
namespace {

namespace fs = std::filesystem;

void apply_shift(const std::string& text, std::vector<study::OverlaidFile>& files) {
  const std::size_t equals = text.rfind('=');
  if (equals == std::string::npos)
    throw InputError(fmt::format("--shift {}: write FILE=TIME, such as fault.cfg=-40ms", text));
  const fs::path named = text.substr(0, equals);
  const Location where{std::make_shared<const SourceText>(SourceText{"--shift", text}), 1,
                       static_cast<int>(equals) + 2};
  const double shift = input::parse_quantity(text.substr(equals + 1), models::Dimension::time, false, {}, where);
  std::size_t found = 0;
  for (study::OverlaidFile& file : files) {
    std::error_code absent;
    if (file.path.filename() != named && !fs::equivalent(file.path, named, absent)) continue;
    file.shift += shift;
    ++found;
  }
  if (found != 1)
    throw InputError(fmt::format("--shift {}: {} of the files are called '{}'", text, found == 0 ? "none" : "several",
                                 named.string()));
}

}  // namespace

int report(const Arguments& arguments) {
  std::vector<study::OverlaidFile> files;
  files.reserve(arguments.files.size());
  for (const std::string& file : arguments.files) files.push_back({file});
  for (const std::string& shift : arguments.shifts) apply_shift(shift, files);
  const fs::path path = arguments.output.empty()
                            ? fs::path("results") / (files.front().path.stem().string() + "-report.html")
                            : fs::path(arguments.output);
  // This also keeps the page from replacing a file that it plots.
  if (const std::string extension = lower(path.extension().string()); extension != ".html" && extension != ".htm")
    throw InputError(fmt::format("-o {}: 'report' writes a web page, so name it .html", path.string()));
  Progress progress;
  warn(study::write_overlay(files, arguments.plots, path, [&](double done) {
    stop_if_asked();
    progress.show("plotting", done);
  }));
  say("wrote " + path.string());
  return fine;
}

}  // namespace faultline::cli
