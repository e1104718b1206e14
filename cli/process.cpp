#include "cli/process.hpp"

#include <sched.h>
#include <csignal>
#include <new>
#include <string>

#include "base/error.hpp"
#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cli/json.hpp"

namespace faultline::cli {
namespace {

std::atomic<bool> cancelled = false;
std::atomic<int> received = 0;

void on_signal(int number) {
  received = number;
  cancelled = true;
}

void catch_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action {};
    sigaction(number, nullptr, &action);
    if (number == SIGHUP && action.sa_handler == SIG_IGN) continue;  // under nohup
    action.sa_handler = on_signal;
    action.sa_flags = number == SIGINT ? static_cast<int>(SA_RESETHAND) : 0;
    sigaction(number, &action, nullptr);
  }
  // A closed pipe or a file-size limit then fails the one write, instead of ending the run.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

int fail(int status, const char* kind, const std::string& message) {
  say_json_error(kind, message);
  complain(describe({{}, message}, "error"));
  return status;
}

}  // namespace

const std::atomic<bool>& cancel_flag() { return cancelled; }

void stop_if_asked() {
  if (cancelled) throw Interrupted("interrupted");
}

int processors() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

int guarded(const std::function<int()>& command) {
  catch_signals();
  try {
    const int status = command();
    return output_was_lost() ? fail(run_failed, "output", "cannot write to the standard output") : status;
  } catch (const InputError& error) {
    say_json_error("input", error.what());
    complain(error.what());
    return bad_input;
  } catch (const Interrupted& error) {
    return fail(128 + received, "interrupted", error.what());
  } catch (const NumericalError& error) {
    return fail(run_failed, "numerical", error.what());
  } catch (const OutputError& error) {
    return fail(run_failed, "output", error.what());
  } catch (const std::bad_alloc&) {
    return fail(run_failed, "other", "out of memory");
  } catch (const std::exception& error) {
    return fail(run_failed, "other", error.what());
  }
}

}  // namespace faultline::cli
