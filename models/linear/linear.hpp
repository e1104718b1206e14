#pragma once

#include <vector>

#include "models/description.hpp"
#include "santw/linear/state_space.hpp"

namespace faultline::models {

// Each of these checks the sizes that it reads, and throws InputError.

santw::StateSpace plant_model(const Component& plant);

/// From the tracking errors to the plant's inputs, in continuous time.
santw::StateSpace controller_model(const Description& description, const Component& controller);

/// The outputs that a `linear_controller` tracks, from 0.
std::vector<int> tracked_outputs(const Description& description, const Component& controller);

/// The gain on the plant's states that is subtracted from the input; zero if there is none.
santw::Matrix state_feedback(const Description& description, const Component& controller);

/// A list of `count` numbers, or one that serves for all; `otherwise` for each if the key is absent.
santw::Vector one_for_each(const Component& component, std::string_view key, santw::Index count, double otherwise);

}  // namespace faultline::models
