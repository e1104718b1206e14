#include "output/waveforms.hpp"

#include <algorithm>
#include <memory>

#include "base/text.hpp"

namespace faultline::output {

void Waveforms::each_row(const std::function<void(const double* row)>& visit) const {
  const std::size_t block_rows = std::min(rows, std::max<std::size_t>(256, (1 << 17) / width()));
  std::vector<double> block(block_rows * width());
  for (std::size_t first = 0; first < rows; first += block_rows) {
    const std::size_t count = std::min(block_rows, rows - first);
    read(first, count, block.data());
    for (std::size_t row = 0; row < count; ++row) visit(&block[row * width()]);
  }
}

void Waveforms::hold(std::vector<double> values) {
  rows = values.size() / width();
  read = [held = std::make_shared<std::vector<double>>(std::move(values)), columns = width()](
             std::size_t first, std::size_t count, double* block) {
    std::copy_n(held->data() + first * columns, count * columns, block);
  };
}

double volts_in(std::string_view unit) {
  if (unit == "MV") return 1e6;
  const std::string word = lower(unit);
  if (word == "v" || word == "volt" || word == "volts" || unit == "В") return 1;
  if (word == "kv" || word == "kilovolt" || word == "kilovolts" || unit == "кВ") return 1e3;
  return word == "mv" ? 1e-3 : 0;
}

}  // namespace faultline::output
