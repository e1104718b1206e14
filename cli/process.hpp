#pragma once

#include <atomic>
#include <functional>

namespace faultline::cli {

/// Set by the first SIGINT, SIGTERM or SIGHUP. A second Ctrl-C ends the program at once.
const std::atomic<bool>& cancel_flag();
/// Throws Interrupted if that flag is set.
void stop_if_asked();

/// Those that this process may use, which under a batch system are fewer than the machine has.
int processors();

/// Runs a command with those signals caught, prints what it throws, and returns the exit status.
int guarded(const std::function<int()>& command);

}  // namespace faultline::cli
