// The unit of the speed targets: the bare arithmetic of one simulated second of a switched converter. That is 10,000
// samples of a 17-state transition matrix, each with three cosines and three 8-term series from a 1,024-cell table.
// Only the arithmetic and the memory traffic matter, so the circuit is a stand-in: a damped chain. Prints milliseconds.
#include <Eigen/Core>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <vector>

namespace {

constexpr int order = 17;
constexpr int legs = 3;
constexpr int cells = 1024;
constexpr int series = 8;
constexpr int samples = 10000;
constexpr int repeats = 40;

using Column = Eigen::Matrix<double, order, 1>;
using Square = Eigen::Matrix<double, order, order>;

struct Tables {
  Tables() : responses(static_cast<std::size_t>(cells + 1) * legs * series) {
    for (int row = 0; row < order; ++row)
      for (int column = 0; column < order; ++column)
        transition(row, column) = 0.4 / std::pow(1 + std::abs(row - column), 2);
    for (std::size_t k = 0; k < responses.size(); ++k) responses[k] = transition.col(static_cast<int>(k % order));
  }

  Square transition;
  std::vector<Column> responses;
};

void run_one_second(const Tables& tables, Column& state) {
  constexpr double turn = 2 * std::numbers::pi;
  const Column idle = tables.transition.rowwise().sum();
  for (int k = 0; k < samples; ++k) {
    const double slope = k % 2 == 0 ? 1 : -1;
    state = tables.transition * state + slope * idle;
    for (int leg = 0; leg < legs; ++leg) {
      const double duty = 0.5 - 0.425 * slope * std::cos(turn * 50 / samples * k + 0.2 - turn / legs * leg);
      const int cell = static_cast<int>(2 * cells * duty + 1) / 2;
      const double rest = duty - static_cast<double>(cell) / cells;
      const Column* terms = &tables.responses[(cell * legs + leg) * series];
      Column sum = terms[series - 1];
      for (int term = series - 1; term-- > 0;) sum = sum * rest + terms[term];
      state -= slope * sum;
    }
  }
}

}  // namespace

int main() {
  const Tables tables;
  Column state = Column::Ones();
  std::chrono::duration<double, std::milli> best = std::chrono::hours(1);
  for (int k = 0; k < repeats; ++k) {
    const auto start = std::chrono::steady_clock::now();
    run_one_second(tables, state);
    best = std::min<decltype(best)>(best, std::chrono::steady_clock::now() - start);
  }
  std::printf("%.4f ms (checksum %g)\n", best.count(), state.sum());
}
