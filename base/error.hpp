#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace faultline {

/// A text that the user wrote, in UTF-8, kept so that messages can quote it.
struct SourceText {
  std::string name;
  std::string text;
};

/// A place in such a text. Lines and columns count from 1; 0 means unknown.
struct Location {
  std::shared_ptr<const SourceText> source;
  int line = 0;
  int column = 0;
};

struct Diagnostic {
  Location where;
  std::string message;
};

/// "file:line:column: severity: message", then the source line with a caret.
std::string describe(const Diagnostic& diagnostic, const std::string& severity);

/// One or more mistakes in what the user supplied. Exit status 2.
class InputError : public std::runtime_error {
 public:
  explicit InputError(std::vector<Diagnostic> diagnostics);
  InputError(const Location& where, const std::string& message);
  explicit InputError(const std::string& message);

  const std::vector<Diagnostic>& diagnostics() const { return diagnostics_; }

 private:
  std::vector<Diagnostic> diagnostics_;
};

/// A computation that could not be finished. Exit status 3.
class NumericalError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A result that could not be written. Exit status 3.
class OutputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The user stopped the program with a signal. Exit status 128 plus the signal's number.
class Interrupted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace faultline
