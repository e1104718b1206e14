#include "output/firmware/c_source.hpp"

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "output/embedded.hpp"

namespace faultline::output {
namespace {

constexpr auto npos = std::string_view::npos;
constexpr std::size_t line_width = 120;

int nesting(char letter) { return letter == '(' || letter == '[' ? 1 : letter == ')' || letter == ']' ? -1 : 0; }

void read_lines(const std::string& file, std::set<std::string>& seen, std::vector<CLine>& lines) {
  if (!seen.insert(file).second) return;
  bool open = false;  // the last line goes on
  for (const std::string_view raw : split(embedded(file), '\n')) {
    const std::string_view text = trim(raw);
    if (text.starts_with("#include \""))
      read_lines(std::filesystem::path(split(text, '"')[1]).filename().string(), seen, lines);
    if (text.starts_with('#')) continue;
    if (!open) lines.push_back({text.empty() ? 0 : static_cast<int>(raw.find_first_not_of(' '))});
    CLine& line = lines.back();
    const std::size_t comment = open && line.code.empty() ? 0 : std::min(text.find("/*"), text.size());
    if (open && comment > 0 && !line.code.ends_with('(')) line.code += ' ';
    line.code += trim(text.substr(0, comment));
    if (open && comment == 0) line.comment += ' ';
    line.comment += text.substr(open && text.starts_with("* ") ? 2 : comment);
    open = line.code.empty() ? !line.comment.empty() && !line.comment.ends_with("*/")
                             : std::string_view(";{}").find(line.code.back()) == npos;
  }
}

/// The last word before `end`.
std::string word_before(const std::string& code, std::size_t end) {
  const std::string_view start = trim(std::string_view(code).substr(0, end));
  return std::string(start.substr(start.find_last_of(" *") + 1));
}

void name_definition(CDefinition& definition) {
  const std::string& head = definition.lines[definition.head].code;
  const std::size_t mark = head.find_first_of("(=[");
  const bool type = head.starts_with("typedef");
  definition.kind = type ? CDefinition::type : head[mark] == '(' ? CDefinition::function : CDefinition::constant;
  const std::string& last = definition.lines.back().code;
  definition.name = type ? word_before(last, last.size() - 1) : word_before(head, mark);
}

/// After the last comma or operator that fits, among those in the fewest brackets.
std::size_t fold_at(const std::string& text, bool comment) {
  if (comment) return text.rfind(' ', line_width);
  std::size_t best = text.rfind(' ', line_width);
  int depth = 0;
  int least = 100;
  for (std::size_t k = 1; k <= line_width; ++k) {
    depth += nesting(text[k]);
    if (k < line_width / 2 || text[k] != ' ' || std::string_view(",+-:").find(text[k - 1]) == npos || depth > least)
      continue;
    least = depth;
    best = k;
  }
  return best;
}

std::string print_line(const CLine& line) {
  const std::string margin(line.indent, ' ');
  std::string rest = margin + line.code + (line.code.empty() || line.comment.empty() ? "" : " ") + line.comment;
  if (line.code.find('\n') != npos) return rest + '\n';
  if (rest.size() > line_width && !line.code.empty() && !line.comment.empty())
    return print_line({line.indent, "", line.comment}) + print_line({line.indent, line.code});
  std::string text;
  while (rest.size() > line_width) {
    const std::size_t fold = fold_at(rest, line.code.empty());
    text += rest.substr(0, fold) + '\n';
    rest.replace(0, fold, margin + (line.code.empty() ? " *" : "   "));
  }
  return text + (line.blank() ? "" : rest) + '\n';
}

}  // namespace

CSource read_c(const std::vector<std::string>& files) {
  std::set<std::string> seen;
  std::vector<CLine> lines;
  for (const std::string& file : files) read_lines(file, seen, lines);
  CSource source;
  CDefinition next;
  for (CLine& line : lines) {
    if (line.blank() && next.lines.empty()) continue;
    next.head += line.code.empty() && next.head == next.lines.size() ? 1 : 0;
    const bool ends = line.indent == 0 && !line.code.empty() && !line.code.ends_with('{');
    next.lines.push_back(std::move(line));
    if (!ends) continue;
    name_definition(next);
    source.push_back(std::exchange(next, {}));
  }
  return source;
}

std::string print_c(CSource source) {
  std::ranges::stable_sort(source, {}, &CDefinition::kind);
  std::string text;
  const CDefinition* previous = nullptr;
  for (const CDefinition& definition : source) {
    const std::vector<CLine>& lines = definition.lines;
    if (previous != nullptr && (lines.size() > 1 || previous->lines.size() > 1 || previous->kind != definition.kind))
      text += '\n';
    for (std::size_t k = 0; k < lines.size(); ++k) {
      const bool idle = lines[k].blank() && (lines[k - 1].code.ends_with('{') || lines[k + 1].blank() ||
                                             lines[k + 1].code.starts_with('}'));
      if (!idle) text += print_line(lines[k]);
    }
    previous = &definition;
  }
  return text;
}

std::vector<std::string> split_outside_brackets(std::string_view text, std::string_view separator) {
  std::vector<std::string> parts(1);
  for (int depth = 0; !text.empty();) {
    const bool splits = depth == 0 && text.starts_with(separator);
    depth += nesting(text.front());
    if (splits) parts.emplace_back();
    if (!splits) parts.back() += text.front();
    text.remove_prefix(splits ? separator.size() : 1);
  }
  return parts;
}

}  // namespace faultline::output
