#pragma once

#include <complex>
#include <cstdint>
#include <string>
#include <vector>

#include "base/error.hpp"

namespace faultline::engine {

using Complex = std::complex<double>;

enum class Unknown : std::uint8_t { node, current, state, drive };

struct Term {
  Unknown kind;
  int index;
  double weight;

  bool operator==(const Term&) const = default;
};

/// A linear combination of node voltages, element currents, block states and drives.
struct Expression {
  std::vector<Term> terms;

  Expression& operator+=(const Expression& other);
  bool operator==(const Expression&) const = default;
};

Expression operator+(Expression left, const Expression& right);
Expression operator-(Expression left, const Expression& right);
Expression operator*(double factor, Expression expression);

/// A complex input: a polynomial of `degree` in time, on the carrier exp(j omega t). A held value has both zero.
/// The drive vector stores its value and its envelope's derivatives, w_k' = j omega w_k + w_(k+1), from `offset` on.
struct Drive {
  int offset = 0;
  double omega = 0;
  int degree = 0;

  bool operator==(const Drive&) const = default;
  Expression real() const { return {{{Unknown::drive, offset, 1}}}; }
  Expression imag() const { return {{{Unknown::drive, offset + 1, 1}}}; }
  bool held() const { return omega == 0 && degree == 0; }
  Complex get(const double* drives, int derivative = 0) const {
    return {drives[offset + 2 * derivative], drives[offset + 2 * derivative + 1]};
  }
  void set(double* drives, Complex value, int derivative = 0) const {
    drives[offset + 2 * derivative] = value.real();
    drives[offset + 2 * derivative + 1] = value.imag();
  }
};

/// What an element is in one position of its switch: a capacitor if c > 0, else r in series with l.
/// With all three zero it is an ideal source or a short circuit.
struct Setting {
  double r = 0;
  double l = 0;
  double c = 0;
  bool open = false;

  bool operator==(const Setting&) const = default;
  bool ideal() const { return !open && r == 0 && l == 0 && c == 0; }
  /// What multiplies the stored current or voltage to give flux or charge; 0 if nothing is stored.
  double mass() const { return open ? 0 : c > 0 ? c : l; }
};

inline constexpr Setting open_circuit{.open = true};

using Switches = std::vector<int>;

/// Who added an element, for messages.
struct Owner {
  std::string name;
  Location where;

  bool operator==(const Owner& other) const { return name == other.name; }
};

/// A two-terminal element between two combinations of nodes: across = r i + l i', or i = c across'.
/// Its current leaves each node in proportion to that node's weight, so transformer ratios and changes of
/// coordinates need no element of their own. Drives in `across` are series voltages.
struct Element {
  Expression across;
  std::vector<Setting> settings;  ///< by switch position
  int switch_index = -1;
  int owner = 0;
  int storage = -1;  ///< its place among the stored currents and voltages

  bool operator==(const Element&) const = default;
  const Setting& setting(const Switches& switches) const {
    return settings[switch_index < 0 ? 0 : switches[switch_index]];
  }
};

/// A state of a linear block that is not a circuit.
struct BlockState {
  Expression derivative;
  int storage = 0;
  int owner = 0;
  /// Above 0 for a lag, whose derivative is bandwidth (input - itself).
  double bandwidth = 0;
  Expression input;

  bool operator==(const BlockState&) const = default;
};

/// A linear network and its inputs, in every position of its switches.
class Circuit {
 public:
  /// Elements added from now on belong to `owner`.
  void begin(Owner owner) { owners_.push_back(std::move(owner)); }

  Expression add_node();
  Drive add_drive(double omega = 0, int degree = 0);
  int add_switch(int position);
  /// Returns the element's current.
  Expression add_element(Expression across, std::vector<Setting> settings, int switch_index = -1);
  Expression add_state();
  void set_derivative(const Expression& state, Expression derivative);
  /// A first-order lag, by its bandwidth in rad/s, on voltages and currents. It draws nothing from the circuit.
  Expression add_lag(Expression input, double bandwidth);

  bool operator==(const Circuit&) const = default;
  int owners() const { return static_cast<int>(owners_.size()); }
  int nodes() const { return nodes_; }
  int drive_size() const { return drive_size_; }
  int storage_size() const { return storage_size_; }
  /// The unknowns are the node voltages, the element currents and the block states, in that order.
  int unknowns() const { return nodes_ + static_cast<int>(elements_.size() + states_.size()); }
  /// The place of a term in the unknowns followed by the drive vector.
  int column(const Term& term) const;

  const std::vector<Element>& elements() const { return elements_; }
  const std::vector<BlockState>& states() const { return states_; }
  bool has_linear_plant() const;
  const std::vector<Drive>& drives() const { return drives_; }
  const Switches& initial_switches() const { return switches_; }
  const Owner& owner(const Element& element) const { return owners_[element.owner]; }
  const Owner& owner(const BlockState& state) const { return owners_[state.owner]; }
  const Owner& present_owner() const { return owners_.back(); }

  /// Carries a drive vector forward by `duration`. `from` and `to` may be the same.
  void advance_drives(const double* from, double duration, double* to) const;

 private:
  int nodes_ = 0;
  int drive_size_ = 0;
  int storage_size_ = 0;
  std::vector<Element> elements_;
  std::vector<BlockState> states_;
  std::vector<Drive> drives_;
  Switches switches_;
  std::vector<Owner> owners_{Owner{}};
};

}  // namespace faultline::engine
