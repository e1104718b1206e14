#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace faultline {

/// Things that are dear to make and serve one thread at a time. There are no more than its capacity, unless more are
/// lent at once. Those that came back last are kept.
template <class Value>
class Shelf {
 public:
  explicit Shelf(std::size_t capacity) : capacity_(capacity) { idle_.reserve(capacity); }

  /// One that `fits`, or else what `make` gives as a unique_ptr. `make` is given the one that had to make room, if any,
  /// for its memory. It comes back when its last pointer goes, which must be before the shelf does.
  template <class Fits, class Make>
  std::shared_ptr<Value> borrow(const Fits& fits, const Make& make) {
    std::unique_lock lock(mutex_);
    auto found = std::ranges::find_if(idle_, [&](const auto& value) { return fits(*value); });
    const bool is_kept = found != idle_.end();
    if (!is_kept && !idle_.empty() && idle_.size() + lent_ >= capacity_) --found;
    std::unique_ptr<Value> value;
    if (found != idle_.end()) {
      value = std::move(*found);
      idle_.erase(found);
    }
    ++lent_;
    lock.unlock();
    if (!is_kept) value = make(std::move(value));
    return {value.release(), [this](Value* returned) { put(std::unique_ptr<Value>(returned)); }};
  }

 private:
  void put(std::unique_ptr<Value> value) {
    const std::scoped_lock lock(mutex_);
    --lent_;
    if (idle_.size() < capacity_) idle_.insert(idle_.begin(), std::move(value));
  }

  std::size_t capacity_;
  std::size_t lent_ = 0;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Value>> idle_;  ///< the latest first
};

}  // namespace faultline
