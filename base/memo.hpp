#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

namespace faultline {

/// A thread that asks for a value which another is computing waits for it. A failure is not remembered, since its
/// message points into one scenario.
template <class Value>
class Memo {
 public:
  /// A sweep may pose any number of different problems, and its memory must not grow with them.
  explicit Memo(std::size_t capacity) : capacity_(capacity) {}

  template <class Compute>
  std::shared_ptr<const Value> get(const std::string& key, const Compute& compute) {
    const std::shared_ptr<Slot> slot = find(key);
    const std::scoped_lock lock(slot->mutex);
    if (!slot->value) slot->value = std::make_shared<const Value>(compute());
    return slot->value;
  }

 private:
  struct Slot {
    std::mutex mutex;
    std::shared_ptr<const Value> value;
  };

  std::shared_ptr<Slot> find(const std::string& key) {
    const std::scoped_lock lock(mutex_);
    if (slots_.size() >= capacity_ && !slots_.contains(key)) slots_.clear();
    std::shared_ptr<Slot>& slot = slots_[key];
    if (!slot) slot = std::make_shared<Slot>();
    return slot;
  }

  std::size_t capacity_;
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Slot>> slots_;
};

}  // namespace faultline
