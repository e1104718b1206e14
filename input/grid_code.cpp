#include "input/grid_code.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/declarations.hpp"
#include "input/test_bench.hpp"
#include "input/values.hpp"

namespace faultline::input {
namespace {

namespace fs = std::filesystem;

/// Beside the program in a build tree, and in PREFIX/share/faultline once it is installed.
fs::path profile_folder() {
  std::error_code ignored;
  const fs::path program_folder = fs::read_symlink("/proc/self/exe", ignored).parent_path();
  const fs::path built = program_folder / "profiles";
  return fs::is_directory(built, ignored) ? built : program_folder.parent_path() / "share" / "faultline" / "profiles";
}

Node load_one(const Node& name, const Files& files) {
  if (!name.is_scalar()) throw name.mismatch("the name or file of a grid-code profile");
  if (name.text().find_first_of("./\\") != std::string::npos)
    return files.load(files.locate(name.text(), name.where()), name.where());
  static const fs::path folder = profile_folder();
  const fs::path path = folder / (lower(name.text()) + ".yaml");
  std::error_code error;
  if (fs::exists(path, error)) return files.load(path, name.where());
  std::vector<std::string> installed;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error))
    installed.push_back(entry.path().stem());
  std::ranges::sort(installed);
  throw InputError(name.where(), fmt::format("in {}: {}", folder.string(), unknown("profile", name.text(), installed)));
}

Node load_profile(const Node& name, const Files& files, std::size_t depth = 0) {
  Node profile = load_one(name, files);
  const Node parent = profile["extends"];
  if (parent.is_nothing()) return profile;
  if (depth > limits::extends_depth) throw InputError(parent.where(), "a cycle of 'extends'");
  return merge_scenarios(load_profile(parent, files, depth + 1), profile);
}

/// `grid_code: NAME` is short for `grid_code: {profile: NAME}`.
Node choice_of(const Draft& draft) {
  const Node choice = draft.top()["grid_code"];
  return choice.is_map() || choice.is_nothing() ? choice : Node({{"profile", choice.where(), choice}}, choice.where());
}

std::vector<std::string> test_names(const Node& profile) {
  std::vector<std::string> names;
  for (const Node::Entry& test : profile["tests"].as_map("a map of tests by name"))
    if (test.value.type() != Node::Type::null) names.push_back(test.key);
  return names;
}

bool has_type(const Node::Entry& component, std::string_view type) {
  return same_letters(component.value["type"].text(), type);
}

std::string disturbed_source(const Draft& draft, const models::Parameters& choice) {
  if (choice.has("source")) return choice.text("source");
  std::vector<std::string> sources;
  for (const Node::Entry& entry : draft.components().entries())
    if (has_type(entry, "source") && (entry.value["enabled"].is_nothing() || read_flag(entry.value["enabled"])))
      sources.push_back(entry.key);
  if (sources.size() == 1) return sources.front();
  throw InputError(choice.where(), fmt::format("the tests disturb one source, but the scenario has {}: name it with "
                                               "'grid_code: {{profile: ..., source: ...}}'",
                                               sources.size()));
}

void append(Draft& draft, const std::string& key, const std::vector<Node>& more, const Location& where) {
  std::vector<Node> items = draft.top()[key].one_or_more();
  items.insert(items.end(), more.begin(), more.end());
  draft.set_top({key, where, Node(std::move(items), where)});
}

/// A time in the test, counted from `start`, as a time in the run.
Node after(double start, const Node& test_part, const char* key) {
  const Node time = test_part[key];
  if (!time.is_scalar()) throw InputError(test_part.where(), fmt::format("'{}' is missing here: a time", key));
  const double delay = parse_quantity(time.text(), models::Dimension::time, false, {}, time.where());
  return Node(fmt::format("{:.14g}", start + delay), time.where());
}

/// The profile's general checks, without those that the test waives by name.
std::vector<Node> checks_in_force(const Node& profile, const Node& test) {
  std::vector<Node> checks = profile["checks"].one_or_more();
  for (const Node& name : test["waive"].one_or_more())
    if (std::erase_if(checks, [&](const Node& check) { return same_letters(check["name"].text(), name.text()); }) == 0)
      throw name.mismatch("the name of one of the profile's checks");
  return checks;
}

void apply_test(Draft& draft, const Node& test, const models::Parameters& choice, Mistakes& mistakes) {
  if (!test.is_map()) throw test.mismatch("a test, such as {sag: {voltage: 0.5, duration: 0.2 s}, length: 1.5 s}");
  check_keys(test, {"bench", "sag", "events", "length", "checks", "waive", "note"}, "a test", mistakes);
  const Location& where = test.where();
  const double start = choice.number("start");
  const std::vector<Node> listed = test["events"].as_list("a list of events, each {after, set, to}");
  const auto steps_scr = [&](const Node& event) { return !test["bench"].is_nothing() && event["set"].text() == "scr"; };
  std::vector<ScrStep> steps;
  for (const Node& event : listed)
    if (steps_scr(event)) steps.push_back({after(start, event, "after"), event["to"]});
  const std::string source = test["bench"].is_nothing() ? disturbed_source(draft, choice)
                                                        : build_bench(draft, test["bench"], steps, choice, mistakes);
  for (const Node::Entry& entry : draft.components().entries())
    if (has_type(entry, "fault") || has_type(entry, "sag"))
      draft.set_component({entry.key + ".enabled", where, Node("false", where)});
  draft.set_top({"simulation.stop", where, after(start, test, "length")});
  int sags = 0;
  for (const Node& given : test["sag"].one_or_more()) {
    std::vector<Node::Entry> keys = given.as_map("the keys of a sag");
    std::erase_if(keys, [](const Node::Entry& key) { return key.key == "after"; });
    NamedNodes sag(keys);
    sag.put({"type", where, Node("sag", where)});
    sag.put({"source", where, Node(source, choice.where("source"))});
    sag.put(
        {"start", where,
         given["after"].is_nothing() ? Node(exact_text(start), choice.where("start")) : after(start, given, "after")});
    const std::string number = ++sags > 1 ? std::to_string(sags) : "";
    draft.add_component({"grid_code_sag" + number, where, Node(sag.entries(), where)});
  }
  std::vector<Node> events;
  for (const Node& event : listed) {
    check_keys(event, {"after", "set", "to"}, "a test's event", mistakes);
    if (steps_scr(event)) continue;
    const Node path(source + "." + event["set"].text(), event.where());
    events.emplace_back(
        std::vector<Node::Entry>{
            {"at", where, after(start, event, "after")}, {"set", where, path}, {"to", where, event["to"]}},
        event.where());
  }
  append(draft, "events", events, where);
  append(draft, "checks", test["checks"].one_or_more(), where);
}

}  // namespace

void apply_grid_code(Draft& draft, const Files& files, Mistakes& mistakes) {
  const Node node = choice_of(draft);
  if (node.is_nothing()) return;
  models::Parameters choice;
  if (!mistakes.attempt([&] {
        choice = ValueReader{mistakes, files}.parameters(node, grid_code_keys(), "'grid_code'", node.where());
      }))
    return;
  const Node profile = load_profile(node["profile"], files);
  check_keys(profile, {"faultline", "extends", "title", "checks", "tests"}, "a grid-code profile", mistakes);
  const Node test = choice.has("test") ? profile["tests"][choice.text("test")] : Node();
  if (choice.has("test") && test.is_nothing())
    throw InputError(choice.where("test"), unknown("test", choice.text("test"), test_names(profile)));
  append(draft, "checks", checks_in_force(profile, test), profile.where());
  if (choice.has("test")) apply_test(draft, test, choice, mistakes);
}

std::vector<std::string> open_tests(const Draft& draft, const Files& files) {
  const Node choice = choice_of(draft);
  if (choice["profile"].is_nothing() || !choice["test"].is_nothing()) return {};
  return test_names(load_profile(choice["profile"], files));
}

}  // namespace faultline::input
