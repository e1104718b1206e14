#pragma once

#include "cli/arguments.hpp"
#include "study/sweep/sweep.hpp"

/// Each command returns the exit status, or throws one of the errors of base/error.hpp.
namespace faultline::cli {

int run(const Arguments& arguments);
int compare(const Arguments& arguments);
int design(const Arguments& arguments);
int stability(const Arguments& arguments);
int validate(const Arguments& arguments);
int sweep(const Arguments& arguments);
int tune(const Arguments& arguments);
int convert(const Arguments& arguments);
int report(const Arguments& arguments);
int export_c(const Arguments& arguments);
int components(const Arguments& arguments);
int schema(const Arguments& arguments);

/// The parts of `sweep` that the MPI program shares.
study::SweepOptions sweep_options(const Arguments& arguments);
int sweep_with(const Arguments& arguments, const study::Dispatch& dispatch);

}  // namespace faultline::cli
