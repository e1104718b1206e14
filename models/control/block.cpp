#include "models/control/block.hpp"

namespace faultline::models {

Block::Block(const santw::StateSpace& system, double period, const Location& where, BlockPool* pool)
    : states_(static_cast<int>(system.states())),
      inputs_(static_cast<int>(system.inputs())),
      outputs_(static_cast<int>(system.outputs())) {
  santw::StateSpace timed = system;
  if (period > 0) {
    try {
      timed = santw::tustin(system, period);
    } catch (const InputError& error) {
      throw InputError(where, error.diagnostics().front().message);
    }
    timed.a -= santw::identity(states_);
  }
  const santw::Matrix whole = santw::blocks({{timed.c, timed.d}, {timed.a, timed.b}});
  const auto packed = std::make_shared<engine::PackedMatrices>(outputs_ + states_, states_ + inputs_);
  packed->push_back(whole.data());
  matrix_ = packed;
  if (pool == nullptr) return;
  const std::vector<double> values(whole.data(), whole.data() + whole.size());
  matrix_ = pool->try_emplace({outputs_ + states_, values}, packed).first->second;
}

}  // namespace faultline::models
