#include "input/stored_frequency.hpp"

#include "input/quantity.hpp"
#include "input/yaml.hpp"

namespace faultline::input {

double stored_frequency(const std::string& scenario_text) {
  try {
    Mistakes ignored;
    const Node root = parse_yaml(std::make_shared<const SourceText>(SourceText{"scenario", scenario_text}), ignored);
    return parse_quantity(root["base"]["frequency"].text(), models::Dimension::frequency, false, {}, {});
  } catch (const InputError&) {
    return 0;
  }
}

}  // namespace faultline::input
