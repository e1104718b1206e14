#include "output/hdf5.hpp"

#include <cstddef>

namespace faultline::output::hdf5 {
namespace {

std::string innermost_cause() {
  std::string cause = "unknown HDF5 failure";
  const H5E_walk2_t take_first = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, take_first, &cause);

  // A failed system call comes with buffer addresses and offsets; the user needs only the system's words.
  const std::string marker = "error message = '";
  if (const auto found = cause.find(marker); found != std::string::npos) {
    const auto start = found + marker.size();
    return cause.substr(start, cause.find('\'', start) - start);
  }
  return cause;
}

}  // namespace

Failure::Failure() : std::runtime_error(innermost_cause()) {}

std::unique_lock<std::recursive_mutex> lock() {
  static std::recursive_mutex mutex;
  std::unique_lock held(mutex);
  // HDF5's exit handler crashes on a file whose closing failed. We close all our files, so it has nothing to do.
  // A file may name a filter plug-in, and no foreign code is to run on opening one.
  [[maybe_unused]] static const bool prepared = H5dont_atexit() >= 0 && H5PLset_loading_state(0) >= 0;
  // Printing of the error stack is set per thread.
  [[maybe_unused]] thread_local const bool silenced = H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr) >= 0;
  return held;
}

Handle::~Handle() {
  if (id_ < 0) return;
  const auto held = lock();
  H5Idec_ref(id_);
}

void Handle::close() {
  if (id_ >= 0) check(H5Idec_ref(release()));
}

Handle text_type() {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, H5T_VARIABLE));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

Handle event_type() {
  Handle type(H5Tcreate(H5T_COMPOUND, sizeof(EventRow)));
  const Handle text = text_type();
  check(H5Tinsert(type, "time", offsetof(EventRow, time), H5T_NATIVE_DOUBLE));
  check(H5Tinsert(type, "component", offsetof(EventRow, component), text));
  check(H5Tinsert(type, "description", offsetof(EventRow, description), text));
  return type;
}

Handle file_access() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_file_locking(access, false, true));
  return access;
}

}  // namespace faultline::output::hdf5
