#include "base/threads.hpp"

#include <algorithm>
#include <exception>
#include <latch>
#include <mutex>
#include <thread>
#include <vector>

namespace faultline {

void on_threads(int threads, const std::function<void(const std::atomic<bool>& stop)>& work) {
  std::atomic<bool> stop = false;
  std::exception_ptr first;
  const auto guarded = [&] {
    try {
      work(stop);
    } catch (...) {
      if (!stop.exchange(true)) first = std::current_exception();
    }
  };
  {
    std::latch started(1);
    std::latch released(1);
    std::atomic<int> working = threads;
    std::vector<std::jthread> others;
    others.reserve(std::max(threads - 1, 0));
    try {
      for (int k = 1; k < threads; ++k) {
        others.emplace_back([&, k] {
          started.wait();
          if (k >= working) return;
          released.wait();
          guarded();
        });
      }
    } catch (const std::exception&) {
      // The system gives no more. Their stacks may have taken all the memory, so most of them end before any works.
      working =
          std::clamp(static_cast<int>(others.size() / 4), 1, static_cast<int>(std::thread::hardware_concurrency()) + 1);
    }
    started.count_down();
    if (working < threads) others.resize(working - 1);
    released.count_down();
    guarded();
  }
  if (first) std::rethrow_exception(first);
}

void for_each_index(std::size_t count, int threads, const std::function<void(std::size_t)>& work,
                    std::size_t together) {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> failed = false;
  std::mutex mutex;
  std::size_t lowest = count;
  std::exception_ptr failure;
  on_threads(static_cast<int>(std::min<std::size_t>(threads, count)), [&](const std::atomic<bool>& /*stop*/) {
    for (std::size_t k = 0, end = 0; !failed; ++k) {
      if (k == end) {
        k = next.fetch_add(together);
        end = k + together;
      }
      if (k >= count) return;
      try {
        work(k);
      } catch (...) {
        failed = true;
        const std::scoped_lock lock(mutex);
        if (k < lowest) failure = std::current_exception();
        lowest = std::min(lowest, k);
      }
    }
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace faultline
