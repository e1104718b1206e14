#pragma once

#include <map>
#include <string>

#include "output/firmware/c_source.hpp"

/// Turns the C of a control law, which serves all of its options, into the C of one controller.
namespace faultline::output {

/// Keeps one side of each `if (c->option)` and of each `c->option ? a : b` that is a whole value.
void resolve_options(CSource& source, const std::map<std::string, bool>& options);

/// A sampled law reads and writes one state: `x` and `to` become `state`. Assignments to `signals` are dropped.
void merge_states(CSource& source, const std::vector<std::string>& signals);

/// Each `c->name` becomes NAME, after the texts in `spellings` have been replaced as whole words.
void name_constants(CSource& source, const std::map<std::string, std::string>& spellings);

/// Removes the definitions, members, variables and parameters that nothing reads.
void remove_unused(CSource& source);

/// Makes the numbers and libm's functions single precision.
void use_floats(CSource& source);

/// Whether the code holds `words`, as whole words.
bool mentions(const CSource& source, const std::string& words);

}  // namespace faultline::output
