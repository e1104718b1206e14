#pragma once

#include "input/draft.hpp"
#include "input/files.hpp"
#include "models/description.hpp"

namespace faultline::input {

/// The draft in its user's own units, without `extends`, `repeat` and `variants`, and with the gains of `designed`.
/// Files are named from `folder`. A swept path that is `pinned` keeps that one value.
std::string draft_text(const Draft& draft, const models::Description& designed, const std::vector<Setting>& pinned,
                       const Files& files, const std::filesystem::path& folder);

}  // namespace faultline::input
