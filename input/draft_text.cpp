#include "input/draft_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "base/text.hpp"
#include "input/gains_file.hpp"
#include "input/yaml_scalars.hpp"

namespace faultline::input {
namespace {

namespace fs = std::filesystem;

std::string scalar_text(const std::string& text) {
  const auto safe = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("_.+-%/ ").find(static_cast<char>(c)) != std::string_view::npos;
  };
  const bool number = !text.empty() && (std::isdigit(static_cast<unsigned char>(text[text[0] == '-' ? 1 : 0])) != 0) &&
                      text.back() != ' ';
  return (number && std::ranges::all_of(text, safe)) || text == "true" || text == "false" ? text : yaml_text(text);
}

struct Writer {
  const Files& files;
  fs::path folder;

  std::string moved(const Node& name) const {
    const std::size_t hash = std::min(name.text().rfind('#'), name.text().size());
    const fs::path path = files.locate(name.text().substr(0, hash), name.where());
    std::error_code ignored;
    if (!fs::is_regular_file(path, ignored) || fs::path(name.text()).is_absolute()) return name.text();
    return fs::proximate(path, fs::absolute(folder / ".", ignored), ignored).string() + name.text().substr(hash);
  }

  /// On one line. `key` is the key or path whose value it is.
  std::string flow(const Node& node, const std::string& key) const {
    if (node.is_nothing()) return "null";
    if (node.is_scalar()) {
      const std::string last = lower(key.substr(key.rfind('.') + 1));
      const bool names_file =
          last == "file" || last == "library" || last == "gains" || last == "profile" || last == "grid_code";
      return scalar_text(names_file ? moved(node) : node.text());
    }
    std::vector<std::string> parts;
    for (const Node& item : node.items()) parts.push_back(flow(item, key));
    for (const Node::Entry& entry : node.entries()) parts.push_back(line(entry));
    return node.is_list() ? "[" + join(parts) + "]" : "{" + join(parts) + "}";
  }

  std::string line(const Node::Entry& entry) const {
    return scalar_text(entry.key) + ": " + flow(entry.value, entry.key);
  }

  std::string component(const Node::Entry& entry, const models::Description& designed) const {
    const auto found = designed.components.find(entry.key);
    if (found == designed.components.end() || !found->second.parameters.has("gains")) return "  " + line(entry) + "\n";
    std::string text = fmt::format("  {}:\n", scalar_text(entry.key));
    for (const Node::Entry& key : entry.value.entries())
      if (!same_letters(key.key, "gains")) text += "    " + line(key) + "\n";
    return text + "    gains:\n" + gains_text(found->second.parameters.gains("gains"), "      ");
  }
};

}  // namespace

std::string draft_text(const Draft& draft, const models::Description& designed, const std::vector<Setting>& pinned,
                       const Files& files, const fs::path& folder) {
  const Writer writer{files, folder};
  std::string text = writer.line(*draft.top().find("faultline")) + "\n";
  for (const Node::Entry& section : draft.top().entries()) {
    const std::string key = lower(section.key);
    if (key == "faultline" || key == "extends" || key == "variants" || key == "repeat" || key == "components") continue;
    const bool long_form = key == "sweep" ? !section.value.entries().empty()
                                          : !section.value.items().empty() && section.value.items()[0].is_map();
    text += long_form ? key + ":\n" : writer.line(section) + "\n";
    if (!long_form) continue;
    for (const Node& item : section.value.items()) text += "  - " + writer.flow(item, key) + "\n";
    for (Node::Entry axis : section.value.entries()) {
      for (const Setting& fixed : pinned)
        if (same_letters(fixed.key, axis.key)) axis.value = Node(std::vector{fixed.value}, fixed.where);
      text += "  " + writer.line(axis) + "\n";
    }
  }
  text += "components:\n";
  for (const Node::Entry& component : draft.components().entries()) text += writer.component(component, designed);
  return text;
}

}  // namespace faultline::input
