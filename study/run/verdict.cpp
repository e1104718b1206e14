#include "study/run/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "models/converter/converter_record.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::study {
namespace {

std::string owner_of(const Metric& metric) { return metric.name.substr(0, metric.name.rfind('.')); }

std::string time_text(double time) {
  return time < 1 ? fmt::format("{:.3g} ms", 1e3 * time) : fmt::format("{:.3g} s", time);
}

class Judge {
 public:
  explicit Judge(const Outcome& outcome) : outcome_(outcome), description_(outcome.scenario.description) {}

  Verdict verdict() const {
    if (!outcome_.failure.empty()) return {"failed", true, std::string(split(outcome_.failure, '\n').front())};
    const Stability& stability = outcome_.design.stability;
    const StabilityVerdict modes = stability_verdict(stability, description_);
    if (stability.grows()) return {"unstable", true, modes.reason, modes.remedy};
    if (value("tripped") > 0) return trips(*largest_metric(outcome_, "tripped"));
    if (value("pole_slips") > 0) return slips(*largest_metric(outcome_, "pole_slips"));
    if (std::isinf(value("recovery_time"))) return stays_off(*largest_metric(outcome_, "recovery_time"));
    const ExaminedPoint* lost = stability.first(PointModes::unsettled);
    if (lost != nullptr && !lost->disturbed)
      return {"unstable", true, finding_text(*lost), "'faultline stability --critical' finds how far a value may go"};
    if (std::isnan(value("tripped"))) return {"ran to the end"};
    if (std::isnan(value("recovery_time"))) return {"stays connected", false, peak_text()};
    return {"rides through", false,
            fmt::format("{}; it recovers in {}", peak_text(), time_text(value("recovery_time")))};
  }

 private:
  double value(const char* name) const {
    const Metric* metric = largest_metric(outcome_, name);
    return metric == nullptr ? std::nan("") : metric->value;
  }

  models::ConverterRecord converter(const Metric& metric) const {
    return models::converter_of(description_, description_.components.at(owner_of(metric)));
  }

  std::string peak_text() const {
    const double above = value("time_above_limit");
    return fmt::format("the grid current peaks at {:.3g} pu{}", value("peak_grid_current"),
                       above > 0 ? fmt::format(" and is above its limit for {}", time_text(above)) : "");
  }

  /// How to make a converter's current smaller.
  static std::string limit_it(const models::ConverterRecord& converter) {
    const std::string& name = converter.controller.name;
    if (converter.compensator != nullptr) return fmt::format("lower the limit of '{}'", converter.compensator->name);
    if (converter.controller.is(models::Role::compensated)) return fmt::format("attach an antiwindup to '{}'", name);
    return fmt::format("limit the current of '{}'", name);
  }

  Verdict trips(const Metric& metric) const {
    const models::ConverterRecord parts = converter(metric);
    if (parts.link != nullptr && parts.link->parameters.has("trip")) {
      const double level = parts.link->parameters.number("trip");
      const auto reached = [&](const Metric& other) {
        return other.name == parts.link->name + ".highest_dc_voltage" && other.value > (1 - 1e-5) * level;
      };
      if (std::ranges::any_of(outcome_.result.metrics, reached)) {
        return {"trips", true,
                fmt::format("'{}' is blocked by its protection, and '{}' reaches its trip level of {:g} V",
                            parts.bridge.name, parts.link->name, level),
                fmt::format("give '{}' {}, or more capacitance", parts.link->name,
                            parts.link->parameters.has("chopper") ? "a stronger chopper" : "a chopper")};
      }
    }
    return {"trips", true, fmt::format("'{}' is blocked by its protection; {}", parts.bridge.name, peak_text()),
            limit_it(parts) + ", or raise the trip's level or delay"};
  }

  Verdict slips(const Metric& metric) const {
    const models::ConverterRecord parts = converter(metric);
    const std::string& name = parts.controller.name;
    std::string remedy = fmt::format("lower the power of '{}', or clear the fault sooner", name);
    if (parts.pll != nullptr && !parts.pll->parameters.has("hold"))
      remedy =
          fmt::format("'{}' has no hold: give it 'hold: 0.8 pu', so that its frequency cannot run away in the fault",
                      parts.pll->name);
    return {"loses synchronism", true,
            fmt::format("'{}' slips {:g} pole{}; {}", name, metric.value, metric.value == 1 ? "" : "s", peak_text()),
            remedy};
  }

  Verdict stays_off(const Metric& metric) const {
    const std::string name = owner_of(metric);
    const bool saturates = value("peak_modulation") > 1.5;
    return {"does not recover", true,
            fmt::format("the power of '{}' is not back at its reference when the run ends; {}", name, peak_text()),
            saturates ? fmt::format("'{}' asks for more voltage than the bridge has, and winds up: limit its current's "
                                    "reference, or run for longer",
                                    name)
                      : "run for longer, or see whether the grid can take that power after the fault"};
  }

  const Outcome& outcome_;
  const models::Description& description_;
};

}  // namespace

const Metric* largest_metric(const Outcome& outcome, std::string_view start) {
  const Metric* found = nullptr;
  for (const Metric& metric : outcome.result.metrics) {
    const bool named = std::string_view(metric.name).substr(metric.name.rfind('.') + 1).starts_with(start);
    if (named && !std::isnan(metric.value) && (found == nullptr || metric.value > found->value)) found = &metric;
  }
  return found;
}

Verdict verdict_of(const Outcome& outcome) {
  Verdict verdict = Judge(outcome).verdict();
  if (verdict.word == "unstable") return verdict;
  if (std::ranges::any_of(outcome.design.reports, &DesignReport::unstable))
    verdict.caution = "has an unstable design";
  else if (outcome.design.stability.first(PointModes::unsettled) != nullptr && !verdict.bad)
    verdict.caution = "would not settle if the disturbance lasted";
  return verdict;
}

}  // namespace faultline::study
