#include "models/design/retreat.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace faultline::models {

Key retreat_key() {
  return {
      .name = "retreat",
      .help = "steps by which the default gains are lowered; by default the fewest that are stable in this scenario",
      .kind = Kind::integer,
      .range = {0, most_retreat}};
}

bool may_retreat(const Component& component) {
  const auto is_set = [&](const char* key) { return component.parameters.has(key); };
  return std::ranges::count(component.kind().keys, "retreat", &Key::name) > 0 &&
         std::ranges::none_of(std::array{"retreat", "gains", "kp", "gain", "weights"}, is_set);
}

int retreat_steps(const Parameters& keys) {
  if (keys.has("retreat")) return keys.integer("retreat");
  if (!keys.has("gains")) return 0;
  const auto& figures = keys.gains("gains").figures;
  const auto found = figures.find("site_retreat");
  return found == figures.end() ? 0 : static_cast<int>(std::clamp<double>(found->second, 0, most_retreat));
}

ControllerRetreat controller_retreat(const Parameters& keys) {
  constexpr std::array<ControllerRetreat, most_retreat + 1> steps{{{},
                                                                   {1, 0, 0.5},
                                                                   {2, 0, 0.25},
                                                                   {3, 0, 0.1},
                                                                   {4, 0, 0.03},
                                                                   {4, 1, 0.03},
                                                                   {4, 2, 0.01},
                                                                   {4, 3, 0.01},
                                                                   {4, 5, 0.01}}};
  return steps.at(retreat_steps(keys));
}

Gains weakened(Gains compensator, int steps) {
  for (Rows* matrix : {&compensator.c, &compensator.d})
    for (std::size_t row = 0; row < std::min<std::size_t>(2, matrix->size()); ++row)
      for (double& entry : (*matrix)[row]) entry *= std::pow(0.7, steps);
  return compensator;
}

}  // namespace faultline::models
