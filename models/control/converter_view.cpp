#include "models/control/converter_view.hpp"

#include <fmt/core.h>

#include "models/control/phase_lock.hpp"

namespace faultline::models {
namespace {

/// Violations are counted above this where no limit is written.
constexpr double usual_limit = 1.2;

ConverterView& watch(const std::string& owner, const std::string& filter_name, const ConverterSpec& spec,
                     Assembly& assembly) {
  const FilterPart& filter = *assembly.find<FilterPart>(filter_name);
  assembly.offer("watched " + filter_name, true);
  std::vector<Expression>& watched = assembly.system().watch;
  assembly.model.converters.push_back(
      {.owner = owner, .watch = static_cast<int>(watched.size()), .limit = usual_limit, .spec = spec});
  for (const ThreePhase* current : {&filter.grid_current, &filter.converter_current})
    for (const Expression& phase : current->phases()) watched.push_back(1 / spec.base.peak_current() * phase);
  for (const Expression& part : filter.grid_voltage.vector(spec.base.peak_voltage())) watched.push_back(part);
  return assembly.model.converters.back();
}

/// A disabled compensator still sets the limit, so that variants are measured alike.
std::optional<double> written_limit(const Component& controller, Assembly& assembly) {
  std::vector<const Component*> limiters = assembly.users(controller, "antiwindup");
  if (const Component* idle = assembly.description.disabled_user(controller, "antiwindup", "controller"))
    limiters.push_back(idle);
  for (const Component* limiter : limiters)
    if (limiter->parameters.has("limit")) return limiter->parameters.number("limit");
  if (controller.parameters.has("current_limit")) return controller.parameters.number("current_limit");
  return std::nullopt;
}

}  // namespace

ConverterView& watch_converter(const Component& controller, const ConverterSpec& spec, Assembly& assembly) {
  const Component& vsc = assembly.description.target(controller, "converter");
  const Component& filter = assembly.description.target(controller, "filter");
  if (filter.parameters.text("to") == vsc.parameters.text("bus"))
    throw InputError(
        filter.parameters.where("to"),
        fmt::format("'{}' is the wrong way round: 'from' is the side of the converter '{}'", filter.name, vsc.name));
  if (assembly.find<bool>("watched " + filter.name) != nullptr)
    throw InputError(controller.parameters.where("filter"),
                     fmt::format("another controller already uses the filter '{}'", filter.name));
  const Bridge& bridge = *assembly.find<Bridge>(vsc.name);
  ConverterView& view = watch(controller.name, filter.name, spec, assembly);
  if (const auto limit = written_limit(controller, assembly)) view.limit = *limit / spec.base.peak_current();
  view.request = bridge.request;
  view.tripped = bridge.tripped;
  view.drive = bridge.drive;
  view.half_vdc = bridge.half_vdc;
  view.switched = bridge.switched;
  return view;
}

void watch_uncontrolled_filter(const Component& filter, Assembly& assembly) {
  if (assembly.description.base && assembly.find<bool>("watched " + filter.name) == nullptr)
    watch(filter.name, filter.name, {.base = *assembly.description.base}, assembly);
}

Complex steady_modulation(const engine::Owner& controller, const Bridge& bridge, const engine::Phasors& phasors) {
  const Complex modulation =
      rotating_parts(phasors, {bridge.drive.real(), bridge.drive.imag()}).first / bridge.half_vdc;
  if (std::abs(modulation) > bridge.reach())
    throw InputError(controller.where,
                     fmt::format("the operating point of '{}' is infeasible: it needs a modulation of {:.3f}, and the "
                                 "bridge gives {:.3f}. Lower the references, or raise the DC voltage above {:.4g} V",
                                 controller.name, std::abs(modulation), bridge.reach(),
                                 2 * bridge.half_vdc * std::abs(modulation) / bridge.reach()));
  return modulation;
}

}  // namespace faultline::models
