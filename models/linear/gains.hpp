#pragma once

#include "models/parameters.hpp"
#include "santw/linear/state_space.hpp"

namespace faultline::models {

santw::Matrix to_matrix(const Rows& rows);
Rows to_rows(const santw::Matrix& matrix);

santw::StateSpace to_state_space(const Gains& gains);
Gains to_gains(const santw::StateSpace& system);

}  // namespace faultline::models
