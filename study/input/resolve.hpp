#pragma once

#include "study/input/draft.hpp"
#include "study/input/files.hpp"
#include "study/scenario.hpp"

namespace faultline::study {

/// Checks a draft and converts it to SI. Throws one InputError with every mistake, those found earlier included.
Scenario resolve_draft(const Draft& draft, const Files& files, Mistakes& mistakes);

}  // namespace faultline::study
