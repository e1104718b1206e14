#include "models/plugin/plugin_inputs.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace faultline::models {
namespace {

Measurable three_phases(const char* unit, double per_unit, laws::vector laws::measured::*vector,
                        Sensors::Quantity quantity) {
  Measurable found{unit, per_unit};
  for (int phase = 0; phase < 3; ++phase) {
    found.columns.emplace_back([=](const LibrarySample& now) {
      return per_unit * now.sensors.phase(now.frame, quantity, now.measured.*vector, phase);
    });
  }
  return found;
}

/// The column that a, b, c, d, q or a number means, from 0; or -1.
int column_of(const std::string& word, std::size_t width) {
  const std::size_t letter = std::string_view(width == 3 ? "abc" : width == 2 ? "dq" : "").find(word);
  if (word.size() == 1 && letter != std::string_view::npos) return static_cast<int>(letter);
  const double number = parse_number(word).value_or(0);
  return number >= 1 && number <= static_cast<double>(width) ? static_cast<int>(number) - 1 : -1;
}

std::optional<Measurable> one_column(std::optional<Measurable> whole, const std::string& word) {
  const int column = whole ? column_of(word, whole->columns.size()) : -1;
  if (column < 0) return std::nullopt;
  whole->columns = {whole->columns[column]};
  return whole;
}

}  // namespace

std::string folded(std::string_view name) {
  std::string word = lower(name);
  std::erase_if(word, [](char letter) { return letter == '_' || letter == '.' || letter == ' '; });
  return word;
}

Measurables::Measurables(const ConverterRecord& converter, Assembly& assembly)
    : converter_(converter), assembly_(assembly) {}

std::optional<Measurable> Measurables::own(const std::string& word) const {
  using laws::measured;
  const Base& base = converter_.base;
  if (word == "v" || word == "vabc" || word == "vpcc")
    return three_phases("V", base.peak_voltage(), &measured::v, Sensors::v);
  if (word == "vpll") return three_phases("V", base.peak_voltage(), &measured::v_pll, Sensors::v_pll);
  if (word == "i" || word == "iabc" || word == "i2")
    return three_phases("A", base.peak_current(), &measured::i2, Sensors::i2);
  if (word == "i1") return three_phases("A", base.peak_current(), &measured::i1, Sensors::i1);
  if (word == "pref" || word == "qref") {
    const auto reference = word == "pref" ? &measured::p_ref : &measured::q_ref;
    return Measurable{"W", base.power, {[reference, rating = base.power](const LibrarySample& now) {
                        return rating * now.measured.*reference;
                      }}};
  }
  if (word == "vdc" && converter_.link == nullptr) {
    return Measurable{"V",
                      base.peak_voltage(),
                      {[vdc = converter_.bridge.parameters.number("vdc")](const LibrarySample&) { return vdc; }}};
  }
  if (word == "vdc" || (word == "vdcref" && converter_.controller.parameters.has("vdc_ref"))) {
    const auto member = word == "vdc" ? &measured::vdc : &measured::vdc_ref;
    return Measurable{"V", base.peak_voltage(), {[member, volt = base.peak_voltage()](const LibrarySample& now) {
                        return volt * now.measured.*member;
                      }}};
  }
  if (word == "vref" && converter_.holds_voltage())
    return Measurable{
        "V", base.voltage, {[volt = base.voltage](const LibrarySample& now) { return volt * now.measured.v_ref; }}};
  if (word == "time") return Measurable{"s", 0, {[](const LibrarySample& now) { return now.clock; }}};
  return std::nullopt;
}

std::optional<Measurable> Measurables::signal(const std::string& name) const {
  engine::System& system = assembly_.system();
  const auto signal = std::ranges::find_if(
      system.signals, [&](const engine::Signal& each) { return same_letters(each.owner + "." + each.name, name); });
  if (signal == system.signals.end()) return std::nullopt;

  // Across a transformer the converter's volt and ampere would be the wrong ones.
  const Base& base = converter_.base;
  const bool one_level = std::ranges::all_of(system.levels, [](double level) { return std::abs(level - 1) < 0.15; });
  Measurable found{signal->unit == "var" ? "W" : signal->unit};
  if (found.unit == "V" && one_level) found.per_unit = base.peak_voltage();
  if (found.unit == "V" && !one_level && !assembly_.description.components.contains(signal->owner))
    found.per_unit = std::sqrt(2.0 / 3) * assembly_.nominal_voltage(signal->owner);
  if (found.unit == "A" && one_level) found.per_unit = base.peak_current();
  if (found.unit == "W") found.per_unit = base.power;
  if (found.unit == "Hz") found.per_unit = base.frequency;
  if (found.unit == "1") found.per_unit = 1;

  const int first = system.add_feedback(signal->probes).first;
  const engine::Slice room = system.add_array(name, signal->compute ? signal->width : 0, converter_.controller.name);
  for (int k = 0; k < signal->width; ++k) {
    found.columns.emplace_back([=, compute = signal->compute](const LibrarySample& now) {
      if (!compute) return now.frame.feedback[first + k];
      compute(now.frame, room(now.frame));
      return room(now.frame)[k];
    });
  }
  return found;
}

std::optional<Measurable> Measurables::find(const std::string& name, bool short_only) const {
  const std::string word = folded(name);
  if (auto whole = own(word)) return whole;
  if (!word.empty() && word.back() >= 'a' && word.back() <= 'c')
    if (auto phase = one_column(own(word.substr(0, word.size() - 1)), word.substr(word.size() - 1))) return phase;
  if (short_only) return std::nullopt;
  if (auto whole = signal(name)) return whole;
  const std::size_t dot = std::min(name.rfind('.'), name.size() - 1);
  return name.empty() ? std::nullopt : one_column(signal(name.substr(0, dot)), lower(name.substr(dot + 1)));
}

std::vector<std::string> Measurables::signal_names() const {
  std::vector<std::string> names;
  for (const engine::Signal& signal : assembly_.system().signals) names.push_back(signal.owner + "." + signal.name);
  return names;
}

}  // namespace faultline::models
