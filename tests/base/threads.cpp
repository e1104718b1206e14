#include "base/threads.hpp"

#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "base/shelf.hpp"
#include "tests/catch.hpp"

using namespace faultline;

TEST_CASE("threads take every number once") {
  const std::size_t count = GENERATE(0, 1, 101);
  const std::size_t together = GENERATE(1, 7);
  std::vector<std::atomic<int>> taken(count);
  for_each_index(
      count, 3, [&](std::size_t k) { ++taken.at(k); }, together);
  for (const std::atomic<int>& times : taken) CHECK(times == 1);
}

TEST_CASE("threads report the failure that one thread would meet first") {
  std::atomic<bool> later_failed = false;
  const auto work = [&](std::size_t k) {
    if (k == 5) later_failed = true;
    while (k == 2 && !later_failed) std::this_thread::yield();
    if (k == 2 || k == 5) throw std::runtime_error(std::to_string(k));
  };
  CHECK_THROWS_WITH(for_each_index(100, 2, work), "2");
}

TEST_CASE("a shelf lends each thing to one borrower, and keeps the last to come back") {
  Shelf<int> shelf(2);
  int made = 0;
  const auto borrow = [&](int wanted) {
    const auto make = [&](const auto& /*spare*/) {
      ++made;
      return std::make_unique<int>(wanted);
    };
    return shelf.borrow([&](int kept) { return kept == wanted; }, make);
  };
  {
    const auto held = borrow(1);
    CHECK(borrow(1) != held);
  }
  CHECK(made == 2);
  for (const int wanted : {1, 2, 1, 3, 1}) CHECK(*borrow(wanted) == wanted);
  CHECK(made == 4);
  borrow(2);
  CHECK(made == 5);
}
