#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "base/error.hpp"

namespace faultline::models {

using Rows = std::vector<std::vector<double>>;

/// A transfer function, highest power first.
struct Transfer {
  std::vector<double> num;
  std::vector<double> den;
};

/// A continuous-time controller. The sizes agree; a static gain has only `d`.
struct Gains {
  Rows a, b, c, d;
  std::map<std::string, double> figures;  ///< gamma, gamma_optimal and the like
};

class Parameters;
struct Recording;

/// A group is a list of one Parameters.
using Value = std::variant<double, bool, std::string, std::vector<std::string>, std::vector<double>, Rows, Transfer,
                           std::shared_ptr<const Gains>, std::shared_ptr<const Recording>, std::vector<Parameters>>;

/// Checked values in SI, defaults included. Asking for a key that has no value is a programming error.
class Parameters {
 public:
  Parameters() = default;
  explicit Parameters(Location where);

  /// `given` is false for a default.
  void set(const std::string& key, Value value, const Location& where, bool given = true);

  bool has(std::string_view key) const;
  /// Whether the user wrote the key.
  bool given(std::string_view key) const;
  /// Where the key's value stands, or else the map that holds it.
  const Location& where(std::string_view key = {}) const;

  const Value& value(std::string_view key) const;
  double number(std::string_view key) const;
  double number_or(std::string_view key, double otherwise) const;
  int integer(std::string_view key) const;
  bool flag(std::string_view key) const;
  const std::string& text(std::string_view key) const;
  const std::vector<std::string>& names(std::string_view key) const;
  const std::vector<double>& numbers(std::string_view key) const;
  const Rows& matrix(std::string_view key) const;
  const Transfer& transfer(std::string_view key) const;
  const Gains& gains(std::string_view key) const;
  const Parameters& group(std::string_view key) const;
  const std::vector<Parameters>& groups(std::string_view key) const;

  /// What a group that names a record has loaded. It stands under no key, so it is never written out.
  void attach(std::shared_ptr<const Recording> recording);
  const Recording& recording() const;

 private:
  struct Entry;
  const Entry* find(std::string_view key) const;

  Location where_;
  std::vector<std::shared_ptr<const Entry>> entries_;
};

}  // namespace faultline::models
