#include "output/firmware/c_pruning.hpp"

#include <algorithm>
#include <cctype>
#include <regex>

#include "base/text.hpp"

namespace faultline::output {
namespace {

using Lines = std::vector<CLine>;
constexpr auto npos = std::string::npos;

bool in_word(char letter) { return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_'; }

/// Where `words` stand whole. A plain name does not count as the member of something else.
std::size_t find_words(const std::string& code, const std::string& words, std::size_t from = 0) {
  for (std::size_t at = code.find(words, from); at != npos; at = code.find(words, at + 1)) {
    const std::string_view before(code.data(), at);
    const bool starts = !in_word(words.front()) || before.empty() ||
                        !(in_word(before.back()) || before.ends_with('.') || before.ends_with("->"));
    if (starts && !(in_word(words.back()) && in_word(code[at + words.size()]))) return at;
  }
  return npos;
}

bool has(const CLine& line, const std::string& words) { return find_words(line.code, words) != npos; }

template <class Change>
void change_code(CSource& source, const Change& change) {
  for (CDefinition& definition : source)
    for (CLine& line : definition.lines) change(line.code);
}

void replace_words(CSource& source, const std::string& words, const std::string& with) {
  change_code(source, [&](std::string& code) {
    for (std::size_t at = find_words(code, words); at != npos; at = find_words(code, words, at + with.size()))
      code.replace(at, words.size(), with);
  });
}

void replace_pattern(CSource& source, const char* pattern, const char* with) {
  change_code(source, [&, expression = std::regex(pattern)](std::string& code) {
    code = std::regex_replace(code, expression, with);
  });
}

Lines::iterator end_of_block(Lines::iterator opener, Lines::iterator end) {
  return std::find_if(opener + 1, end,
                      [&](const CLine& line) { return line.indent == opener->indent && line.code[0] == '}'; });
}

/// Replaces the block that `opener` starts, and its `else`s, by the branch that is taken.
void take_branch(Lines& lines, Lines::iterator opener, bool taken) {
  const auto closer = end_of_block(opener, lines.end());
  if (taken) {
    auto last = closer;
    while (last->code != "}") last = end_of_block(last, lines.end());
    for (auto line = opener + 1; line != closer; ++line) line->indent -= 2;
    lines.erase(closer, last + 1);
    lines.erase(opener);
  } else if (closer->code == "} else {") {
    take_branch(lines, lines.erase(opener, closer), true);
  } else if (closer->code == "}") {
    lines.erase(opener, closer + 1);
  } else {
    lines.erase(opener, closer)->code.erase(0, std::string_view("} else ").size());
  }
}

/// The variable or member that a line declares, or nothing.
std::string declared_by(const CLine& line) {
  static const std::regex declaration(R"((?:const )?(?!return)\w+ (\w+)(?: = .*)?;)");
  std::smatch match;
  return std::regex_match(line.code, match, declaration) ? match.str(1) : "";
}

/// What a line assigns to, such as "now.v", or nothing.
std::string assigned_by(const CLine& line) {
  const std::size_t end = line.code.find(" = ");
  return end != npos && line.code.find(' ') == end ? line.code.substr(0, end) : "";
}

/// `vector error;` joins the assignment that follows it, now that no branch lies between them.
void join_declarations(Lines& lines) {
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    const std::string name = declared_by(*line);
    if (name.empty() || line->code.find('=') != npos) continue;
    const auto first = std::find_if(line + 1, lines.end(), [&](const CLine& other) { return has(other, name); });
    if (first == lines.end() || first->indent != line->indent || assigned_by(*first) != name) continue;
    first->code.replace(0, name.size(), line->code, 0, line->code.size() - 1);
    line = lines.erase(line) - 1;
  }
}

bool remove_definition(CSource& source, CSource::iterator definition) {
  const std::string& head = definition->lines[definition->head].code;
  if (definition->kind == CDefinition::function && !head.starts_with("static")) return false;
  const std::string use = definition->name + (definition->kind == CDefinition::function ? "(" : "");
  for (const CDefinition& other : source)
    if (&other != &*definition && std::ranges::any_of(other.lines, [&](const CLine& line) { return has(line, use); }))
      return false;
  source.erase(definition);
  return true;
}

bool remove_member(CSource& source, CDefinition& type) {
  for (auto member = type.lines.begin(); member != type.lines.end(); ++member) {
    const std::string name = declared_by(*member);
    const auto sets = [&](const CLine& line) { return assigned_by(line).ends_with('.' + name); };
    const auto reads = [&](const CLine& line) {
      return !sets(line) && (has(line, '.' + name) || has(line, "->" + name));
    };
    if (name.empty() ||
        std::ranges::any_of(source, [&](const CDefinition& d) { return std::ranges::any_of(d.lines, reads); }))
      continue;
    type.lines.erase(member);
    for (CDefinition& definition : source) std::erase_if(definition.lines, sets);
    return true;
  }
  return false;
}

bool remove_variable(Lines& lines) {
  for (const CLine& declaration : lines) {
    const std::string name = declared_by(declaration);
    if (name.empty()) continue;
    // A call that is handed the state may change it, so it stays.
    const auto only_sets = [&](const CLine& line) {
      const std::string target = assigned_by(line);
      return (declared_by(line) == name || target == name || target.starts_with(name + '.')) && !has(line, "state,") &&
             !has(line, "&state");
    };
    if (std::ranges::any_of(lines, [&](const CLine& line) { return has(line, name) && !only_sets(line); })) continue;
    std::erase_if(lines, only_sets);
    return true;
  }
  return false;
}

/// The text between the bracket at `open` and its partner.
std::string inside(const std::string& code, std::size_t open) {
  return split_outside_brackets(std::string_view(code).substr(open + 1), ")").front();
}

bool remove_parameter(CSource& source, CDefinition& function) {
  static const std::regex parameter_name(R"((\w+)(\[\d+\])?$)");
  Lines& lines = function.lines;
  const std::string head = lines[function.head].code;
  const std::vector<std::string> parameters = split_outside_brackets(inside(head, head.find('(')), ", ");
  for (std::size_t k = 0; k < parameters.size() && head.ends_with('{'); ++k) {
    std::smatch match;
    if (parameters[k] == "void" || !std::regex_search(parameters[k], match, parameter_name)) continue;
    const auto body = lines.begin() + static_cast<std::ptrdiff_t>(function.head) + 1;
    if (std::any_of(body, lines.end(), [&](const CLine& line) { return has(line, match.str(1)); })) continue;
    if (!head.starts_with("static")) {
      lines.insert(body, {2, "(void)" + match.str(1) + ";"});
      return true;
    }
    const std::string call = function.name + '(';
    change_code(source, [&](std::string& code) {
      for (std::size_t at = find_words(code, call); at != npos; at = find_words(code, call, at + 1)) {
        const std::string list = inside(code, at + call.size() - 1);
        std::vector<std::string> arguments = split_outside_brackets(list, ", ");
        arguments.erase(arguments.begin() + static_cast<std::ptrdiff_t>(k));
        code.replace(at + call.size(), list.size(), join(arguments));
      }
    });
    if (parameters.size() == 1) lines[function.head].code.insert(head.find('(') + 1, "void");
    return true;
  }
  return false;
}

}  // namespace

void resolve_options(CSource& source, const std::map<std::string, bool>& options) {
  static const std::regex branch(R"(if \((!?)c->(\w+)\) (.*))");
  static const std::regex choice(R"((.*(?:=|return) )c->(\w+) \? (.*);)");
  // An option that was never set belongs to a block that this controller does not use.
  const auto is_on = [&](const std::string& name) { return options.contains(name) && options.at(name); };
  for (CDefinition& definition : source) {
    Lines& lines = definition.lines;
    for (std::size_t k = 0; k < lines.size();) {
      const auto line = lines.begin() + static_cast<std::ptrdiff_t>(k);
      if (std::smatch match; std::regex_match(line->code, match, branch)) {
        const bool taken = is_on(match[2]) != (match[1] == "!");
        if (match[3] == "{") {
          take_branch(lines, line, taken);
        } else if (taken) {
          line->code = match.str(3);
        } else {
          lines.erase(line);
        }
      } else if (std::regex_match(line->code, match, choice)) {
        line->code = match.str(1) + split_outside_brackets(match.str(3), " : ").at(is_on(match[2]) ? 0 : 1) + ';';
      } else {
        ++k;
      }
    }
    if (definition.kind == CDefinition::function) join_declarations(lines);
  }
}

void merge_states(CSource& source, const std::vector<std::string>& signals) {
  for (CDefinition& definition : source)
    for (const std::string& signal : signals)
      std::erase_if(definition.lines, [&](const CLine& line) { return assigned_by(line) == "to->" + signal; });
  replace_pattern(source, R"(const (\w+) \*x, \1 \*to\b)", "$1 *to");
  replace_pattern(source, R"((&?)\bx(->\w+|), \1to\2\b)", "$1to$2");
  for (const char* name : {"x", "to"}) replace_words(source, name, "state");
}

void name_constants(CSource& source, const std::map<std::string, std::string>& spellings) {
  for (const auto& [words, spelling] : spellings) replace_words(source, words, spelling);
  change_code(source, [](std::string& code) {
    for (std::size_t at = find_words(code, "c->"); at != npos; at = find_words(code, "c->")) {
      code.erase(at, 3);
      for (; in_word(code[at]); ++at) code[at] = static_cast<char>(std::toupper(code[at]));
    }
  });
}

void remove_unused(CSource& source) {
  for (bool changed = true; changed;) {
    changed = false;
    for (std::size_t k = source.size(); k-- > 0;) {
      const auto definition = source.begin() + static_cast<std::ptrdiff_t>(k);
      if (remove_definition(source, definition)) {
        changed = true;
      } else if (definition->kind == CDefinition::type) {
        while (remove_member(source, *definition)) changed = true;
      } else if (definition->kind == CDefinition::function) {
        while (remove_variable(definition->lines) || remove_parameter(source, *definition)) changed = true;
      }
    }
  }
}

void use_floats(CSource& source) {
  replace_pattern(source, R"(\b(\d+\.\d+(e-?\d+)?)(?![\w.]))", "$1f");
  replace_pattern(source, R"(\b(sqrt|sin|cos|fabs|atan2|exp)\()", "$1f(");
}

bool mentions(const CSource& source, const std::string& words) {
  return std::ranges::any_of(source, [&](const CDefinition& definition) {
    return std::ranges::any_of(definition.lines, [&](const CLine& line) { return has(line, words); });
  });
}

}  // namespace faultline::output
