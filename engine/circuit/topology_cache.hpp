#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "engine/circuit/circuit.hpp"

namespace faultline::engine {

/// What was made for the switch states that were used last. Diodes come back to the same few in every cycle.
template <class Value>
class TopologyCache {
 public:
  /// A large circuit keeps fewer.
  explicit TopologyCache(const Circuit& circuit) : capacity_(std::clamp(8000 / (circuit.storage_size() + 1), 2, 64)) {}

  /// Makes it from `arguments` if it is not kept. The value that was returned before stays valid too.
  template <class... Arguments>
  Value& get(const Switches& switches, const Arguments&... arguments) {
    auto found = std::ranges::find(entries_, switches, &Entry::switches);
    if (found == entries_.end()) {
      if (std::ssize(entries_) == capacity_) entries_.pop_back();
      found = entries_.insert(entries_.end(), {switches, std::make_unique<Value>(arguments...)});
    }
    std::rotate(entries_.begin(), found, found + 1);
    return *entries_.front().value;
  }

 private:
  struct Entry {
    Switches switches;
    std::unique_ptr<Value> value;
  };

  int capacity_;
  std::vector<Entry> entries_;  ///< the latest first
};

}  // namespace faultline::engine
