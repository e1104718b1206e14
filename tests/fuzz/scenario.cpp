#include <cctype>

#include "base/text.hpp"
#include "input/scenario_file.hpp"
#include "input/scenario_text.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace faultline;

namespace {

/// A scenario can name files. With no escapes, and a slash only after a letter, they all lie below the seeds' folder.
bool stays_in_folder(const std::string& text) {
  for (std::size_t k = 0; k < text.size(); ++k) {
    const bool after_letter = k > 0 && std::isalpha(static_cast<unsigned char>(text[k - 1])) != 0;
    if (text[k] == '\\' || (text[k] == '/' && !after_letter)) return false;
  }
  return true;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  return try_reading(data, size, [](const std::string& bytes) {
    const SourceText source{FAULTLINE_SOURCE_DIR "/tests/fuzz/seeds/scenario/fuzz.yaml", decode_text(bytes)};
    if (!stays_in_folder(source.text)) return;
    for (const input::Scenario& scenario : input::ScenarioFile(source).resolve_all()) {
      // What a result stores of an accepted scenario must be accepted too, and be the same scenario.
      const std::string stored = input::scenario_text(scenario);
      try {
        require(input::scenario_text(input::ScenarioFile(SourceText{source.name, stored}).resolve()) == stored);
      } catch (const InputError& error) {
        throw std::logic_error(error.what());
      }
    }
  });
}
