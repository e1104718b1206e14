#include "study/tune/knobs.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "input/values.hpp"
#include "models/converter/law.hpp"
#include "study/sweep/path_range.hpp"

namespace faultline::study {
namespace {

using models::Component, models::ConverterRecord, models::Reshaping, models::Role;

constexpr std::size_t most_knobs = 40;
constexpr double headroom = 1.1;  // of a threshold over the rated current

bool is_predicted(const Component& compensator) { return compensator.parameters.text("method") == "predicted"; }

std::vector<Knob> shape_knobs(const Component& compensator) {
  const std::string& name = compensator.name;
  const Reshaping now = models::present_shape(compensator);
  std::vector<Knob> knobs{
      {name, "cross", "", now.cross, 0, std::max(3.0, 2 * now.cross), &Reshaping::cross},
      {name, "gain", "", 1, 0.25, 4, &Reshaping::gain},
      {name, "cross_lag", "s", now.cross_lag, 0, std::max(2e-3, 2 * now.cross_lag), &Reshaping::cross_lag},
      {name, "fast_poles", "", 1, 0.25, 4, &Reshaping::fast_poles}};
  if (models::is_diagonal(compensator))
    knobs.insert(knobs.end(), {{name, "notch", "", 1, 0.25, 4, &Reshaping::notch},
                               {name, "slow_zeros", "", 1, 0.25, 4, &Reshaping::slow_zeros},
                               {name, "slow_poles", "", 1, 0.25, 4, &Reshaping::slow_poles},
                               {name, "fast_zeros", "", 1, 0.5, 2, &Reshaping::fast_zeros}});
  return knobs;
}

/// A default of a grid-forming converter's limiter, in SI, as its law has it. Nothing if that limiter is not in use.
std::optional<double> limiter_default(const ConverterRecord& converter, const std::string& key) {
  const bool own_limiter = converter.controller.parameters.text("limiting") != "none";
  const bool feed = key == "relief" || key == "cross" || key == "pull";
  if (!feed && !(own_limiter && (key == "threshold" || key == "kp" || key.ends_with("slope")))) return std::nullopt;
  models::LawListing listing;
  models::SettingsSheet sheet(converter.period(), converter.delay(), nullptr, &listing);
  converter.controller.kind().law->make(converter, sheet);
  const auto found = std::ranges::find(listing.constants, key, &models::LawListing::Constant::name);
  if (found == listing.constants.end()) return std::nullopt;
  return found->values[0][0] * (key == "threshold" ? converter.base.peak_current() : 1);
}

class Finder {
 public:
  Finder(const input::ScenarioFile& file, const input::Scenario& designed, std::vector<Diagnostic>& warnings)
      : file_(file), scenario_(designed), warnings_(warnings) {
    for (const std::string& name : designed.description.order)
      if (const Component& part = designed.description.components.at(name); part.is(Role::modulates))
        converters_.push_back(models::converter_of(designed.description, part));
    if (converters_.empty())
      throw InputError({designed.where.source}, "there is nothing to tune: no converter has a controller");
  }

  void add_usual() {
    for (const ConverterRecord& converter : converters_) {
      if (const Component* limiter = converter.compensator) {
        if (converter.guarded())
          for (const char* key : {"kick", "lead", "bandwidth"}) add_if_known(converter, *limiter, key);
        else if (is_predicted(*limiter))
          for (const char* key : {"gain", "quadrature"}) add_if_known(converter, *limiter, key);
        else
          std::ranges::move(shape_knobs(*limiter), std::back_inserter(knobs));
        add(converter, *limiter, "threshold");
      }
      const Component& controller = converter.controller;
      if (!controller.is(Role::exportable)) continue;
      if (controller.is(Role::forms_grid)) {
        // Its feeds into the power loop keep synchronism through longer faults than a sweep may have, so they stay.
        for (const char* key : {"threshold", "slope", "slow_slope", "kp"}) add_if_known(converter, controller, key);
        continue;
      }
      for (const char* key : {"kp", "ki", "current_limit", "feedforward_bandwidth"})
        add_if_known(converter, controller, key);
      if (controller.parameters.has("current_limit")) add_if_known(converter, controller, "voltage_bandwidth");
    }
  }

  void add_named(const std::string& text) {
    const std::string path(trim(text.substr(0, text.find('='))));
    const std::string key = lower(input::path_tail(path));
    const std::optional<PathRange> range =
        text.find('=') == std::string::npos ? std::nullopt : std::optional(PathRange(text, file_, scenario_.variant));
    std::vector<std::string> names;
    for (const ConverterRecord& converter : converters_) {
      for (const Component* part : {&converter.controller, converter.pll, converter.compensator}) {
        if (part == nullptr) continue;
        if (same_letters(part->name, input::path_head(path))) return add_named(converter, *part, key, range);
        if (names.size() < 12) names.push_back(part->name);
      }
    }
    throw InputError(fmt::format("--free {}: only a controller, PLL or limiter can be tuned: {}", path, join(names)));
  }

  std::vector<Knob> knobs;

 private:
  void add_named(const ConverterRecord& converter, const Component& part, const std::string& key,
                 const std::optional<PathRange>& range) {
    const auto refusal = [&](const std::string& cause) {
      return InputError(fmt::format("--free {}.{}: {}", part.name, key, cause));
    };
    if (part.is(Role::compensator) && !converter.guarded() && !is_predicted(part) &&
        (key == "gains" || key == "cross")) {
      std::vector<Knob> shapes = shape_knobs(part);
      if (key == "cross") shapes.resize(1);
      if (range) std::tie(shapes[0].low, shapes[0].high) = std::pair(range->low, range->high);
      for (Knob& knob : shapes) put(std::move(knob));
      return;
    }
    const models::Key* declared = input::find_key(part.kind().keys, key);
    if (declared == nullptr) throw refusal(input::unknown("key", key, input::key_names(part.kind().keys)));
    if (declared->kind != models::Kind::quantity) throw refusal("only a quantity can be tuned");
    if (key == "limit" || key.ends_with("_ref")) throw refusal("that would change the task, not the design");
    if (!range && !present(converter, part, key))
      throw refusal("it has no value to start from, so give its range: =LOW..HIGH");
    add(converter, part, key, range);
  }

  /// In SI. A default that depends on the converter is read off its model.
  static std::optional<double> present(const ConverterRecord& converter, const Component& part,
                                       const std::string& key) {
    const models::Parameters& keys = part.parameters;
    if (input::find_key(part.kind().keys, key) == nullptr) return std::nullopt;
    if (part.is(Role::compensator)) {
      if (key == "threshold" && !keys.has(key)) return converter.threshold() * converter.base.peak_current();
      if (key == "gain" && is_predicted(part)) return keys.gains("gains").d.at(0).at(0);
      const auto& figures = keys.gains("gains").figures;
      if (converter.guarded() && figures.contains(key))
        return figures.at(key) * (key == "reserve" ? converter.base.peak_current() : 1);
    }
    if (part.is(Role::forms_grid) && !keys.has(key)) return limiter_default(converter, key);
    const models::LawType* law = part.kind().law;
    if (law != nullptr && law->regulator != nullptr && !keys.given(key) && keys.has("feedforward")) {
      const santw::StateSpace model = law->regulator(converter).model;
      const santw::Matrix slopes = model.c * model.b;
      if (key == "kp") return model.d(0, 0);
      if (key == "ki") return slopes(0, 0) > 0 ? slopes(0, 0) : 40 * model.d(0, 0);
      if (key == "feedforward_bandwidth" && !keys.flag("feedforward")) return std::nullopt;
      if (key == "feedforward_bandwidth" && slopes(0, 4) > 0) return slopes(0, 4);
    }
    return keys.has(key) ? std::optional(keys.number(key)) : std::nullopt;
  }

  void add_if_known(const ConverterRecord& converter, const Component& part, const std::string& key) {
    if (const auto value = present(converter, part, key); value && (*value != 0 || key == "lead"))
      add(converter, part, key);
  }

  void add(const ConverterRecord& converter, const Component& part, const std::string& key,
           const std::optional<PathRange>& range = {}) {
    const models::Key& declared = *input::find_key(part.kind().keys, key);
    Knob knob{part.name, key};
    if (range)
      knob.unit = range->unit;
    else if (declared.dimension != models::Dimension::number)
      knob.unit = declared.dimension == models::Dimension::current ? "pu" : input::si_unit(declared.dimension);
    const std::optional<double> start = present(converter, part, key);
    double size = 1;  // of the unit, in SI
    if (!knob.unit.empty()) {
      const double probe = range ? (range->high != 0 ? range->high : range->low) : knob.unit == "pu" ? 1 : *start;
      const input::Setting setting = input::parse_setting(knob.name() + "=" + quantity_text(probe, knob.unit));
      if (probe != 0)
        size = file_.resolve(scenario_.variant, {setting}).description.components.at(part.name).parameters.number(key) /
               probe;
    }
    knob.start = start ? *start / size : range->between(range->low, range->high, 0.5);
    const double spread = key.ends_with("_bandwidth") ? 10 : 3;
    std::tie(knob.low, knob.high) =
        key == "lead" ? std::pair(-0.5, 1.0) : std::minmax({knob.start / spread, knob.start * spread});
    if (key.ends_with("slope")) knob.high = knob.start;  // more would ring in a fault nearby
    if (key == "threshold" || key == "current_limit") {
      // Below this, a search would lower the peak by giving up current that the converter is meant to carry.
      const double least = std::min(headroom * converter.base.peak_current() / size, start ? knob.start : HUGE_VAL);
      knob.high = std::max(knob.start, converter.limit.value_or(0) / size);
      if (range && range->low < least * (1 - 1e-9))
        warnings_.push_back(
            {range->written.where, fmt::format("{} stays at or above {}: less would derate the converter", knob.name(),
                                               quantity_text(least, knob.unit, 4))});
      knob.low = std::max(least, range ? range->low : 0);
    } else if (range) {
      knob.low = range->low;
    }
    if (range) knob.high = range->high;
    if (knob.low < knob.high * (1 - 1e-9))
      put(std::move(knob));
    else if (range || knob.start == 0)
      throw InputError(fmt::format("--free {}: it has no room to move; give another range", knob.name()));
  }

  void put(Knob knob) {
    std::erase_if(knobs, [&](const Knob& other) { return other.name() == knob.name(); });
    knobs.push_back(std::move(knob));
  }

  const input::ScenarioFile& file_;
  const input::Scenario& scenario_;
  std::vector<Diagnostic>& warnings_;
  std::vector<ConverterRecord> converters_;
};

}  // namespace

double Knob::at(double share) const {
  const double value =
      low > 0 ? low * std::pow(high / low, share) : std::round(1e9 * std::lerp(low, high, share)) / 1e9 + 0.0;
  return std::clamp(parse_number(fmt::format("{:.4g}", value)).value_or(value), low, high);
}

double Knob::share_of(double value) const {
  value = std::clamp(value, low, high);
  return low > 0 ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
}

std::vector<Knob> find_knobs(const std::vector<std::string>& wanted, const input::ScenarioFile& file,
                             const input::Scenario& designed, std::vector<Diagnostic>& warnings) {
  Finder finder(file, designed, warnings);
  if (wanted.empty()) finder.add_usual();
  for (const std::string& text : wanted) finder.add_named(text);
  if (finder.knobs.empty() || finder.knobs.size() > most_knobs)
    throw InputError({designed.where.source},
                     fmt::format("this variant has {} settings to tune, and 1 to {} can be: name them with --free",
                                 finder.knobs.size(), most_knobs));
  return std::move(finder.knobs);
}

}  // namespace faultline::study
