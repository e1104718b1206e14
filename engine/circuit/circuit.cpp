#include "engine/circuit/circuit.hpp"

#include <algorithm>
#include <utility>

namespace faultline::engine {

Expression& Expression::operator+=(const Expression& other) {
  terms.insert(terms.end(), other.terms.begin(), other.terms.end());
  return *this;
}

Expression operator+(Expression left, const Expression& right) { return std::move(left += right); }

Expression operator-(Expression left, const Expression& right) { return std::move(left += -1 * right); }

Expression operator*(double factor, Expression expression) {
  if (factor == 0) return {};
  for (Term& term : expression.terms) term.weight *= factor;
  return expression;
}

Expression Circuit::add_node() { return {{{Unknown::node, nodes_++, 1}}}; }

Drive Circuit::add_drive(double omega, int degree) {
  drives_.push_back({drive_size_, omega, degree});
  drive_size_ += 2 * (degree + 1);
  return drives_.back();
}

int Circuit::add_switch(int position) {
  switches_.push_back(position);
  return static_cast<int>(switches_.size()) - 1;
}

Expression Circuit::add_element(Expression across, std::vector<Setting> settings, int switch_index) {
  if (std::ranges::all_of(settings, &Setting::open)) return {};
  const bool stores = std::ranges::any_of(settings, [](const Setting& setting) { return setting.mass() > 0; });
  elements_.push_back({std::move(across), std::move(settings), switch_index, static_cast<int>(owners_.size()) - 1,
                       stores ? storage_size_++ : -1});
  return {{{Unknown::current, static_cast<int>(elements_.size()) - 1, 1}}};
}

Expression Circuit::add_state() {
  states_.push_back({{}, storage_size_++, owners() - 1});
  return {{{Unknown::state, static_cast<int>(states_.size()) - 1, 1}}};
}

void Circuit::set_derivative(const Expression& state, Expression derivative) {
  states_[state.terms.front().index].derivative = std::move(derivative);
}

Expression Circuit::add_lag(Expression input, double bandwidth) {
  Expression state = add_state();
  set_derivative(state, bandwidth * (input - state));
  states_.back().bandwidth = bandwidth;
  states_.back().input = std::move(input);
  return state;
}

bool Circuit::has_linear_plant() const { return std::ranges::count(states_, 0.0, &BlockState::bandwidth) > 0; }

int Circuit::column(const Term& term) const {
  switch (term.kind) {
    case Unknown::node:
      return term.index;
    case Unknown::current:
      return nodes_ + term.index;
    case Unknown::state:
      return nodes_ + static_cast<int>(elements_.size()) + term.index;
    case Unknown::drive:
      break;
  }
  return unknowns() + term.index;
}

void Circuit::advance_drives(const double* from, double duration, double* to) const {
  for (const Drive& drive : drives_) {
    const Complex turn = drive.omega == 0 ? 1 : std::polar(1.0, drive.omega * duration);
    for (int k = 0; k <= drive.degree; ++k) {
      Complex sum = drive.get(from, drive.degree);
      for (int j = drive.degree - 1; j >= k; --j) sum = drive.get(from, j) + sum * (duration / (j - k + 1));
      drive.set(to, sum * turn, k);
    }
  }
}

}  // namespace faultline::engine
