#pragma once

#include "input/draft.hpp"
#include "input/files.hpp"
#include "input/scenario.hpp"

namespace faultline::input {

/// Checks a draft and converts it to SI. Throws one InputError with every mistake, those found earlier included.
Scenario resolve_draft(const Draft& draft, const Files& files, Mistakes& mistakes);

}  // namespace faultline::input
