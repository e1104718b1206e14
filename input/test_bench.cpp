#include "input/test_bench.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "input/values.hpp"
#include "models/registry.hpp"

namespace faultline::input {
namespace {

using Keys = std::vector<std::pair<const char*, std::string>>;

Node map_of(const Keys& keys, const Location& where) {
  std::vector<Node::Entry> entries;
  entries.reserve(keys.size());
  for (const auto& [key, value] : keys) entries.push_back({key, where, Node(value, where)});
  return Node(std::move(entries), where);
}

Node::Entry unit_under_test(const Draft& draft, const models::Parameters& choice) {
  std::vector<Node::Entry> found;
  for (const Node::Entry& entry : draft.components().entries()) {
    const models::ComponentType* type = models::find_type(lower(entry.value["type"].text()));
    const bool enabled = entry.value["enabled"].is_nothing() || read_flag(entry.value["enabled"]);
    if (type != nullptr && type->is(models::Role::modulates) && enabled) found.push_back(entry);
  }
  if (choice.has("controller")) {
    const NamedNodes controllers(found);
    if (const Node::Entry* named = controllers.find(choice.text("controller"))) return *named;
    throw InputError(choice.where("controller"), unknown("controller", choice.text("controller"), controllers.names()));
  }
  if (found.size() == 1) return found.front();
  throw InputError(choice.where(), fmt::format("this test is of one converter, but the scenario has {}: name it with "
                                               "'grid_code: {{profile: ..., controller: ...}}'",
                                               found.size()));
}

/// Disables all but the controller, the parts that it names, and those that name it or its bridge.
void isolate(Draft& draft, const Node::Entry& unit, const Location& where) {
  for (const Node::Entry& entry : std::vector(draft.components().entries())) {
    const auto is_named = [&](const char* key) { return same_letters(unit.value[key].text(), entry.key); };
    const bool kept = entry.value.type() == Node::Type::null ||
                      std::ranges::any_of(std::array{"converter", "filter", "pll"}, is_named) ||
                      same_letters(entry.value["controller"].text(), unit.key) ||
                      same_letters(entry.value["converter"].text(), unit.value["converter"].text());
    if (!kept) draft.set_component({entry.key + ".enabled", where, Node("false", where)});
  }
}

/// The converter's rating over the base power.
double size_of(const Draft& draft, const Node& bridge) {
  const Node rating = bridge["rating"], base = draft.top()["base"]["power"];
  if (!rating.is_scalar() || !base.is_scalar()) return 1;
  const double power = parse_quantity(base.text(), models::Dimension::power, false, {}, base.where());
  return parse_quantity(rating.text(), models::Dimension::power, false, {models::Base{power}}, rating.where()) / power;
}

double number_of(const Node& node, double otherwise, double most) {
  const double value = node.is_nothing() ? otherwise : read_number(node);
  if (!(value > 0 && value <= most)) throw node.mismatch(fmt::format("a number above 0 and at most {:g}", most));
  return value;
}

}  // namespace

std::string build_bench(Draft& draft, const Node& bench, const std::vector<ScrStep>& steps,
                        const models::Parameters& choice, Mistakes& mistakes) {
  constexpr double largest = 1e4;
  const Location& where = bench.where();
  if (!bench.is_map() || bench["scr"].is_nothing()) throw bench.mismatch("a bench, such as {scr: 3, p_ref: 0.5 pu}");
  check_keys(bench, {"scr", "x_over_r", "p_ref", "load", "power_factor"}, "a bench", mistakes);
  const Node::Entry unit = unit_under_test(draft, choice);
  const Node terminal = draft.components()[unit.value["filter"].text()]["to"];
  const double size = size_of(draft, draft.components()[unit.value["converter"].text()]);
  isolate(draft, unit, where);
  if (!bench["p_ref"].is_nothing()) draft.set_component({unit.key + ".p_ref", where, bench["p_ref"]});
  if (unit.value["pll"].is_scalar()) draft.set_component({unit.value["pll"].text() + ".bus", where, terminal});
  if (unit.value["pll_bus"].is_scalar()) draft.set_component({unit.key + ".pll_bus", where, terminal});

  const auto add = [&](const std::string& name, const Keys& keys) {
    draft.add_component({name, where, map_of(keys, where)});
  };
  add("bench_source", {{"type", "source"}, {"bus", "bench_grid"}});
  if (!bench["load"].is_nothing()) {
    const double power = size * number_of(bench["load"], 0, largest);
    const double reactive = power * std::tan(std::acos(number_of(bench["power_factor"], 1, 1)));
    add("bench_load", {{"type", "load"},
                       {"bus", terminal.text()},
                       {"p", exact_text(power) + " pu"},
                       {"q", exact_text(reactive) + " pu"}});
  }

  // Parallel lines, of which each step opens one.
  std::vector<Node> events;
  double scr = number_of(bench["scr"], 0, largest);
  for (std::size_t k = 0; k < steps.size() || scr > 0; ++k) {
    const double next = k < steps.size() ? read_number(steps[k].scr) : 0;
    if (!(next >= 0 && next < scr)) throw steps[k].scr.mismatch(fmt::format("a ratio below the {:g} before it", scr));
    const std::string tap = fmt::format("bench_tap{}", k + 1), breaker = fmt::format("bench_breaker{}", k + 1);
    add(fmt::format("bench_line{}", k + 1), {{"type", "line"},
                                             {"from", tap},
                                             {"to", "bench_grid"},
                                             {"scr", exact_text(size * (scr - next))},
                                             {"x_over_r", exact_text(number_of(bench["x_over_r"], 6, largest))}});
    add(breaker, {{"type", "breaker"}, {"from", terminal.text()}, {"to", tap}});
    if (k < steps.size())
      events.push_back(map_of({{"at", steps[k].time.text()}, {"set", breaker + ".closed"}, {"to", "false"}}, where));
    scr = next;
  }
  draft.set_top({"events", where, Node(std::move(events), where)});
  return "bench_source";
}

}  // namespace faultline::input
