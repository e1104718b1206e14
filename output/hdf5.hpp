#pragma once

#include <hdf5.h>

#include <mutex>
#include <stdexcept>
#include <string>
#include <utility>

/// The little that the result writer and reader need around HDF5's C interface.
namespace faultline::output::hdf5 {

/// A failed call, with the innermost cause on HDF5's error stack.
class Failure : public std::runtime_error {
 public:
  Failure();
};

/// HDF5 reports every failure as a negative result.
template <class Result>
Result check(Result result) {
  if (result < 0) throw Failure();
  return result;
}

/// Hold this around every use of the library: only some builds of it are thread-safe.
[[nodiscard]] std::unique_lock<std::recursive_mutex> lock();

/// Owns an identifier of any kind.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(check(id)) {}
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle();

  operator hid_t() const { return id_; }
  /// Closes, and unlike the destructor reports a failure.
  void close();
  hid_t release() noexcept { return std::exchange(id_, H5I_INVALID_HID); }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

/// Variable-length UTF-8.
Handle text_type();

/// A row of /events as it lies in memory.
struct EventRow {
  double time;
  const char* component;
  const char* description;
};
Handle event_type();

/// File access without advisory locks, which network file systems refuse and which would keep readers out.
Handle file_access();

}  // namespace faultline::output::hdf5
