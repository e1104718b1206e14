#include "models/control/departures.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/text.hpp"
#include "models/converter/converter_record.hpp"
#include "models/converter/law.hpp"
#include "models/design/retreat.hpp"
#include "models/design/stabiliser.hpp"

namespace faultline::models {

std::string departures_text(const Stabiliser& stabiliser) {
  const auto& [fast, slow, corner, feedforward, gain_steps] = stabiliser;
  std::vector<std::string> parts;
  if (corner > 0)
    parts.push_back(
        fmt::format("'damping_feedback: {{num: [{:g}, {:g}], den: [1, {:g}]}}'", fast, slow * corner, corner));
  if (gain_steps > 0)
    parts.push_back(fmt::format("{:.3g} times the usual gain", std::pow(ControllerRetreat::gain_step, -gain_steps)));
  if (feedforward != 1) parts.push_back(fmt::format("{:g} times the usual feed-forward bandwidth", feedforward));
  return join(parts, " and ");
}

std::vector<Diagnostic> departure_notes(const Description& description) {
  std::vector<Diagnostic> notes;
  int more = 0;
  for (const std::string& name : description.order) {
    const Component& component = description.components.at(name);
    const LawType* law = component.kind().law;
    if (law == nullptr || law->departures == nullptr || component.parameters.has("active_damping")) continue;
    const std::string text = law->departures(converter_of(description, component));
    if (text.empty()) continue;
    if (notes.empty())
      notes.push_back({component.parameters.where(), fmt::format("to damp its filter, '{}' gets {}", name, text)});
    else
      ++more;
  }
  if (more > 0) notes.front().message += fmt::format(", and {} more are damped too", more);
  if (!notes.empty()) notes.front().message += "; set 'active_damping' to decide that yourself";
  return notes;
}

}  // namespace faultline::models
