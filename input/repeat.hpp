#pragma once

#include "input/draft.hpp"

namespace faultline::input {

/// Adds `count` copies of each block's components, with $n and $(EXPRESSION) replaced in names and values. A
/// component of the same name that is already there is laid over its copy.
void expand_repeats(const Node& blocks, NamedNodes& components, Mistakes& mistakes);

}  // namespace faultline::input
