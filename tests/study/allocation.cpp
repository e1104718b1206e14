// Stepping must not touch the heap. Topologies are set up on first use, so a longer run may allocate no more than a
// shorter one with the same events.
#include <atomic>
#include <cstdlib>

#include "input/scenario_file.hpp"
#include "study/run/simulate.hpp"
#include "tests/catch.hpp"

// The sanitizers replace the allocator themselves.
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

namespace {
std::atomic<long> allocations = 0;
}

// Counting here catches Eigen and the C libraries as well as operator new.
// NOLINTBEGIN(clang-diagnostic-reserved-identifier)
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_memalign(std::size_t, std::size_t);

void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  ++allocations;
  return __libc_memalign(alignment, size);
}
}
// NOLINTEND(clang-diagnostic-reserved-identifier)

TEST_CASE("stepping allocates nothing") {
  const std::string solver = GENERATE("exact", "sparse");
  const std::string model = GENERATE("averaged", "switched");
  const std::string linked = GENERATE("false", "true");
  const auto count = [&](const std::string& stop) {
    const faultline::input::ScenarioFile file(
        FAULTLINE_SOURCE_DIR "/tests/reference/converter/fixed_gains.yaml",
        {"simulation.solver=" + solver, "vsc.model=" + model, "vsc.trip=3pu",
         "link={type: dc_link, converter: vsc, c: 2 mF, battery: {voltage: 800, r: 1}, enabled: " + linked + "}",
         linked == "true" ? "vsc.dead_time=2us" : "vsc.dead_time=0", "metrics=[iq1]", "simulation.stop=" + stop});
    const faultline::input::Scenario scenario = file.resolve("compensated");
    const long before = allocations;
    faultline::study::simulate(scenario);
    return allocations - before;
  };
  count("0.3");
  const long short_run = count("0.3");
  CHECK(short_run > 0);
  CHECK(count("1.5") == short_run);
}

#endif
