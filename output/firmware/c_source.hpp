#pragma once

#include <string>
#include <string_view>
#include <vector>

/// The C of models/laws as lines. It is formatted, so a block ends at the next brace with its opener's indentation.
namespace faultline::output {

/// A whole statement, a block's opener or closer, a comment, or nothing.
struct CLine {
  int indent = 0;
  std::string code;
  std::string comment;

  bool blank() const { return code.empty() && comment.empty(); }
};

/// A type, constant or function, with the comment above it.
struct CDefinition {
  enum Kind { type, constant, function };
  Kind kind = constant;
  std::string name;
  std::vector<CLine> lines;
  std::size_t head = 0;  ///< its first line of code
};

using CSource = std::vector<CDefinition>;

/// Embedded files, each after those that it includes. Other lines of the preprocessor are dropped.
CSource read_c(const std::vector<std::string>& files);

/// The types, the constants and then the functions, with long lines folded.
std::string print_c(CSource source);

/// The parts of `text` between the separators that stand outside all brackets.
std::vector<std::string> split_outside_brackets(std::string_view text, std::string_view separator);

}  // namespace faultline::output
