#include "input/quantity.hpp"

#include <cmath>

#include "tests/fuzz/fuzz.hpp"

using namespace faultline;

// The first byte chooses the dimension and whether there is a base.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  constexpr int dimensions = static_cast<int>(models::Dimension::capacitance) + 1;
  const auto dimension = static_cast<models::Dimension>((data[0] & 15) % dimensions);
  input::PerUnit per_unit;
  if ((data[0] & 16) != 0) per_unit.base = models::Base{50e3, 400, 50};
  return try_reading(data + 1, size - 1, [&](const std::string& text) {
    require(std::isfinite(input::parse_quantity(text, dimension, (data[0] & 32) != 0, per_unit, {})));
  });
}
