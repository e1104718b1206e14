#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <vector>

namespace faultline {

/// Things that are dear to make and serve one thread at a time. It keeps those that came back last.
template <class Value>
class Shelf {
 public:
  explicit Shelf(std::size_t capacity) : capacity_(capacity) { idle_.reserve(capacity + 1); }

  /// One that `fits`, or else what `make` gives as a unique_ptr. It comes back when its last pointer goes, which must
  /// be before the shelf does.
  template <class Fits, class Make>
  std::shared_ptr<Value> borrow(const Fits& fits, const Make& make) {
    std::unique_ptr<Value> value = take(fits);
    if (!value) value = make();
    return {value.release(), [this](Value* returned) { put(std::unique_ptr<Value>(returned)); }};
  }

 private:
  template <class Fits>
  std::unique_ptr<Value> take(const Fits& fits) {
    const std::scoped_lock lock(mutex_);
    const auto found = std::ranges::find_if(idle_, [&](const auto& value) { return fits(*value); });
    if (found == idle_.end()) return nullptr;
    std::unique_ptr<Value> value = std::move(*found);
    idle_.erase(found);
    return value;
  }

  void put(std::unique_ptr<Value> value) {
    const std::scoped_lock lock(mutex_);
    idle_.insert(idle_.begin(), std::move(value));
    if (idle_.size() > capacity_) idle_.pop_back();
  }

  std::size_t capacity_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Value>> idle_;  ///< the latest first
};

}  // namespace faultline
