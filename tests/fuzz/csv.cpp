#include "base/text.hpp"
#include "output/csv_waveforms.hpp"
#include "tests/fuzz/waveforms.hpp"

using namespace faultline;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  return try_reading(data, size, [](const std::string& bytes) {
    const output::CsvReader reader(std::make_shared<const SourceText>(SourceText{"fuzz.csv", decode_text(bytes)}));
    output::CsvReader(reader).header();
    require_sound(output::read_csv_waveforms(reader));
  });
}
