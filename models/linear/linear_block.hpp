#pragma once

#include <map>
#include <memory>
#include <vector>

#include "base/error.hpp"
#include "engine/circuit/kernels.hpp"
#include "santw/linear/state_space.hpp"

namespace faultline::models {

/// [C D; A B], which gives the outputs and the states' change: their derivative if the period is 0, else their
/// increment over one sample, by Tustin's rule. Throws InputError, at `where`, if the system cannot be sampled.
santw::Matrix stepping_matrix(const santw::StateSpace& system, double period, const Location& where);

/// Blocks' matrices by their rows and values. Equal controllers share one copy, so that a farm's stay in the cache.
using BlockPool = std::map<std::pair<int, std::vector<double>>, std::shared_ptr<const engine::PackedMatrices>>;

/// A linear system in a control law. Its states and then its inputs stand together in the caller's array.
class LinearBlock {
 public:
  LinearBlock() = default;
  /// Throws InputError, at `where`, if it cannot be sampled.
  LinearBlock(const santw::StateSpace& system, double period, const Location& where, BlockPool* pool = nullptr);

  int states() const { return states_; }
  int inputs() const { return inputs_; }
  int outputs() const { return outputs_; }
  /// The room that `apply` needs for its result.
  int result_size() const { return engine::padded(outputs_ + states_); }

  /// result = [outputs; change of the states], from [states; inputs].
  void apply(const double* arguments, double* result) const { matrix_->multiply(0, arguments, result); }

 private:
  int states_ = 0;
  int inputs_ = 0;
  int outputs_ = 0;
  std::shared_ptr<const engine::PackedMatrices> matrix_;
};

}  // namespace faultline::models
