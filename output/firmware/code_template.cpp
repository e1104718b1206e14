#include "output/firmware/code_template.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/text.hpp"
#include "output/embedded.hpp"

namespace faultline::output {

CodeTemplate::CodeTemplate(bool single_precision) : single_precision_(single_precision) {
  code("real", single_precision ? "float" : "double");
}

void CodeTemplate::text(const std::string& name, std::string_view text) {
  std::string safe(text.substr(0, 100));
  const auto risky = [](char letter) {
    const bool plain =
        (letter >= '0' && letter <= '9') || (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z');
    return !plain && std::string_view(" .,:+-=()").find(letter) == std::string_view::npos;
  };
  std::ranges::replace_if(safe, risky, '_');
  code(name, safe);
}

std::string CodeTemplate::literal(double value) const {
  if (!std::isfinite(value) || (single_precision_ && std::abs(value) > std::numeric_limits<float>::max())) {
    throw InputError(fmt::format("the controller holds the number {}, which a {} cannot", value, values_.at("real")));
  }
  // Compilers warn of a constant that underflows.
  if (std::abs(value) < (single_precision_ ? std::numeric_limits<float>::min() : std::numeric_limits<double>::min()))
    return "0";
  std::string digits = single_precision_ ? fmt::format("{}", static_cast<float>(value)) : exact_text(value);
  if (digits.find_first_of(".e") == std::string::npos) digits += ".0";
  return digits + (single_precision_ ? "f" : "");
}

std::string CodeTemplate::initialiser(const std::vector<std::vector<double>>& rows) const {
  if (rows.size() == 1 && rows[0].size() == 2)
    return fmt::format("{{{}, {}}}", literal(rows[0][0]), literal(rows[0][1]));
  constexpr std::size_t line_width = 110;
  std::string text = "{\n";
  for (const std::vector<double>& row : rows) {
    std::string line = "   ";
    for (const double value : row) {
      const std::string word = ' ' + literal(value) + ',';
      if (line.size() + word.size() > line_width) text += std::exchange(line, "       ") + '\n';
      line += word;
    }
    text += line + '\n';
  }
  return text + '}';
}

std::string CodeTemplate::fill(const std::string& name) const {
  std::string text;
  bool is_name = false;
  for (const std::string_view part : split(embedded(name + ".in"), '@')) {
    text += is_name ? values_.at(std::string(part)) : part;
    is_name = !is_name;
  }
  return text;
}

}  // namespace faultline::output
