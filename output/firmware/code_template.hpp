#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace faultline::output {

/// Fills the templates in firmware/templates, where `@name@` stands for a value. One that was never set is a
/// programming error.
class CodeTemplate {
 public:
  explicit CodeTemplate(bool single_precision);

  /// As it stands.
  void code(const std::string& name, std::string text) { values_[name] = std::move(text); }
  /// Safe in a comment and in a string literal, whatever it held.
  void text(const std::string& name, std::string_view text);
  /// These are in the chosen precision, and throw an InputError for a value that it cannot hold.
  std::string literal(double value) const;
  /// In braces: a pair on one line, and else each row on lines of its own.
  std::string initialiser(const std::vector<std::vector<double>>& rows) const;

  /// The text of the template NAME.in.
  std::string fill(const std::string& name) const;

 private:
  bool single_precision_;
  std::map<std::string, std::string> values_;
};

}  // namespace faultline::output
