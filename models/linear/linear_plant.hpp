#pragma once

#include <vector>

#include "engine/circuit/system.hpp"
#include "santw/linear/state_space.hpp"

namespace faultline::models {

/// What a `linear_plant` offers to its controller.
struct LinearPlantPart {
  santw::StateSpace model;
  santw::Vector input_limit;
  std::vector<engine::Expression> states, outputs;
  std::vector<engine::Drive> drives;  ///< consecutive; two inputs to each
  int storage = 0;                    ///< of its first state
  engine::Slice request;              ///< in memory

  double* inputs(engine::Frame& frame) const { return frame.drives + drives.front().offset; }
};

}  // namespace faultline::models
