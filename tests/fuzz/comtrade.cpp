#include "output/comtrade/reader.hpp"
#include "tests/fuzz/waveforms.hpp"

// A .cff file holds the configuration and the data, so one input reaches both readers.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  return try_reading(data, size, [](const std::string& bytes) {
    require_sound(
        faultline::output::comtrade::read_combined("fuzz.cff", bytes, {.status = true, .allow_truncated = true}));
  });
}
