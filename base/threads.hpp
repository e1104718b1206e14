#pragma once

#include <atomic>
#include <cstddef>
#include <functional>

namespace faultline {

/// Calls `work` on each of `threads` threads, one being the caller's, or on fewer if the system refuses some. Once one
/// throws, `stop` is set for the others to see; the first exception is rethrown when all have ended.
void on_threads(int threads, const std::function<void(const std::atomic<bool>& stop)>& work);

/// Calls `work` for each number below `count`, on up to `threads` threads, each of which takes `together` in a row.
/// Of several exceptions, that of the lowest number is rethrown. Taken one at a time, that is what one thread would
/// throw.
void for_each_index(std::size_t count, int threads, const std::function<void(std::size_t)>& work,
                    std::size_t together = 1);

}  // namespace faultline
