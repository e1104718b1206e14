#include "models/control/block.hpp"

namespace faultline::models {

Block::Block(const santw::StateSpace& system, double period, const Location& where)
    : states_(static_cast<int>(system.states())),
      inputs_(static_cast<int>(system.inputs())),
      outputs_(static_cast<int>(system.outputs())),
      matrix_(outputs_ + states_, states_ + inputs_) {
  santw::StateSpace timed = system;
  if (period > 0) {
    try {
      timed = santw::tustin(system, period);
    } catch (const InputError& error) {
      throw InputError(where, error.diagnostics().front().message);
    }
    timed.a -= santw::identity(states_);
  }
  matrix_.push_back(santw::blocks({{timed.c, timed.d}, {timed.a, timed.b}}).data());
}

}  // namespace faultline::models
