#pragma once

#include <complex>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace faultline::output {

/// Fills the C templates in firmware/templates. There, `@name@` stands for a value, and the lines `@if option`, `@else`
/// and `@end` choose what is kept. A name that was never set is a programming error.
class CodeTemplate {
 public:
  explicit CodeTemplate(bool single_precision);

  void option(const std::string& name, bool on) { options_[name] = on; }
  /// As it stands.
  void code(const std::string& name, std::string text) { values_[name] = std::move(text); }
  /// Safe in a comment and in a string literal, whatever it held.
  void text(const std::string& name, std::string_view text);
  /// These are in the chosen precision, and throw an InputError for a value that it cannot hold.
  void number(const std::string& name, double value);
  void vector(const std::string& name, std::complex<double> value);
  void matrix(const std::string& name, const std::vector<std::vector<double>>& rows);

  /// The text of the template NAME.in.
  std::string fill(const std::string& name) const;

 private:
  std::string literal(double value) const;
  std::string substitute(std::string_view line) const;

  bool single_precision_;
  std::map<std::string, bool> options_;
  std::map<std::string, std::string> values_;
};

}  // namespace faultline::output
