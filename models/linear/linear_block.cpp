#include "models/linear/linear_block.hpp"

namespace faultline::models {

santw::Matrix stepping_matrix(const santw::StateSpace& system, double period, const Location& where) {
  santw::StateSpace timed = system;
  if (period > 0) {
    try {
      timed = santw::tustin(system, period);
    } catch (const InputError& error) {
      throw InputError(where, error.diagnostics().front().message);
    }
    timed.a -= santw::identity(system.states());
  }
  return santw::blocks({{timed.c, timed.d}, {timed.a, timed.b}});
}

LinearBlock::LinearBlock(const santw::StateSpace& system, double period, const Location& where, BlockPool* pool)
    : states_(static_cast<int>(system.states())),
      inputs_(static_cast<int>(system.inputs())),
      outputs_(static_cast<int>(system.outputs())) {
  const santw::Matrix whole = stepping_matrix(system, period, where);
  BlockPool own;
  auto& shared = (pool != nullptr ? *pool : own)[{outputs_ + states_, {whole.data(), whole.data() + whole.size()}}];
  if (!shared) {
    const auto packed = std::make_shared<engine::PackedMatrices>(outputs_ + states_, states_ + inputs_);
    packed->push_back(whole.data());
    shared = packed;
  }
  matrix_ = shared;
}

}  // namespace faultline::models
