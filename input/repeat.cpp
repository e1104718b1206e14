#include "input/repeat.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/declarations.hpp"
#include "input/values.hpp"

namespace faultline::input {
namespace {

/// A sum of products of numbers and n, such as 0.5 + 0.01*n.
double evaluate(std::string expression, int n, const Location& where) {
  std::erase(expression, ' ');
  double sum = 0;
  for (std::size_t start = 0, end = 0; start == 0 || start < expression.size(); start = end) {
    end = expression.find_first_of("+-", start + 1);
    while (end != std::string::npos && std::string_view("eE*").find(expression[end - 1]) != std::string_view::npos)
      end = expression.find_first_of("+-", end + 1);
    double product = 1;
    for (const std::string_view factor : split(std::string_view(expression).substr(start, end - start), '*')) {
      const std::optional<double> number = parse_number(factor);
      if (!number && factor != "n" && factor != "+n" && factor != "-n")
        throw InputError(where, "expected a sum of products of numbers and n, such as $(n-1) or $(0.5 + 0.01*n)");
      product *= number.value_or(factor == "-n" ? -n : n);
    }
    sum += product;
  }
  return sum;
}

std::string numbered(std::string text, int n, const Location& where) {
  for (std::size_t at = text.find('$'); at != std::string::npos; at = text.find('$', at)) {
    const std::size_t close = text.find(')', at);
    if (text[at + 1] == 'n' || text[at + 1] == 'N')
      text.replace(at, 2, std::to_string(n));
    else if (text[at + 1] == '(' && close != std::string::npos)
      text.replace(at, close + 1 - at,
                   fmt::format("{:.14g}", evaluate(lower(text.substr(at + 2, close - at - 2)), n, where)));
    else
      throw InputError(where, "in a repeat block, '$' starts $n or $(EXPRESSION)");
  }
  return text;
}

bool has_counter(const Node& node) {
  return node.text().find('$') != std::string::npos || std::ranges::any_of(node.items(), has_counter) ||
         std::ranges::any_of(node.entries(), [](const Node::Entry& entry) { return has_counter(entry.value); });
}

/// What has no counter in it stays shared between the copies.
Node numbered(const Node& node, int n) {
  if (!has_counter(node)) return node;
  if (node.is_scalar()) return Node(numbered(node.text(), n, node.where()), node.where());
  std::vector<Node> items = node.items();
  for (Node& item : items) item = numbered(item, n);
  std::vector<Node::Entry> entries = node.entries();
  for (Node::Entry& entry : entries) entry.value = numbered(entry.value, n);
  return node.is_list() ? Node(std::move(items), node.where()) : Node(std::move(entries), node.where());
}

}  // namespace

void expand_repeats(const Node& blocks, NamedNodes& components, Mistakes& mistakes) {
  const Files no_files;
  std::unordered_set<std::string> made;
  std::size_t weight = 0;
  for (const Node::Entry& block : blocks.as_map("a map of blocks by name, each {count, components}")) {
    if (block.value.type() == Node::Type::null) continue;
    if (!block.value.is_map()) throw block.value.mismatch("a block of the form {count, components}");
    const models::Parameters keys = ValueReader{mistakes, no_files}.parameters(
        block.value, repeat_keys(), fmt::format("the block '{}'", block.key), block.where, {"components"});
    const int count = keys.has("count") ? keys.integer("count") : 1;
    const Node pattern = block.value["components"];
    if (!pattern.is_map()) throw InputError(block.where, "a repeat block needs 'components', a map");
    weight += count * pattern.weight();
    if (components.entries().size() + count * pattern.entries().size() > limits::components ||
        weight > limits::yaml_nodes)
      throw InputError(keys.where("count"), fmt::format("this makes more than the limit of {} components or {} values",
                                                        limits::components, limits::yaml_nodes));
    for (int n = 1; n <= count && !pattern.entries().empty(); ++n) {
      for (const Node::Entry& entry : pattern.entries()) {
        const std::string name = numbered(entry.key, n, entry.where);
        if (!made.insert(lower(name)).second)
          throw InputError(entry.where, fmt::format("a second copy is named '{}': put $n in the name", name));
        const Node own = components[name];
        const Node copy = numbered(entry.value, n);
        components.put({name, entry.where, own.is_map() ? merge_scenarios(copy, own) : copy});
      }
    }
  }
}

}  // namespace faultline::input
