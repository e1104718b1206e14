#pragma once

#include <string>
#include <vector>

#include "models/keys.hpp"

/// The keys of a scenario that belong to no component.
namespace faultline::input {

const std::vector<std::string>& top_level_keys();
const std::vector<models::Key>& base_keys();
const std::vector<models::Key>& simulation_keys();
/// Besides `to`, which is read as the key that it sets.
const std::vector<models::Key>& event_keys();
/// Besides `components`.
const std::vector<models::Key>& repeat_keys();
const std::vector<models::Key>& check_entry_keys();
const std::vector<models::Key>& grid_code_keys();

}  // namespace faultline::input
