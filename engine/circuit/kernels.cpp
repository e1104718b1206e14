#include "engine/circuit/kernels.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/circuit/instructions.hpp"

namespace faultline::engine {
namespace {

// One source for every instruction set: the templates are inlined into functions compiled for each.
using Vector2 [[gnu::aligned(8), gnu::may_alias]] = double __attribute__((vector_size(16)));
using Vector4 [[gnu::aligned(8), gnu::may_alias]] = double __attribute__((vector_size(32)));
using Vector8 [[gnu::aligned(8), gnu::may_alias]] = double __attribute__((vector_size(64)));

template <int Width>
struct VectorOf;
template <>
struct VectorOf<2> {
  using Type = Vector2;
};
template <>
struct VectorOf<4> {
  using Type = Vector4;
};
template <>
struct VectorOf<8> {
  using Type = Vector8;
};

/// A running sum over one panel.
template <int Width>
struct Sum {
  using Vector = typename VectorOf<Width>::Type;
  using Register = decltype(Vector{} + Vector{});
  static constexpr int parts = panel_rows / Width;

  [[gnu::always_inline]] void add(const double* column, double factor) {
#pragma GCC unroll 4
    for (int k = 0; k < parts; ++k) part[k] += *reinterpret_cast<const Vector*>(column + k * Width) * factor;
  }
  [[gnu::always_inline]] void add(const Sum& other, double factor) {
#pragma GCC unroll 4
    for (int k = 0; k < parts; ++k) part[k] += other.part[k] * factor;
  }
  [[gnu::always_inline]] void store(double* y) const {
#pragma GCC unroll 4
    for (int k = 0; k < parts; ++k) *reinterpret_cast<Vector*>(y + k * Width) = part[k];
  }

  /// Adds panel * x, in several chains so that no multiply-add waits for the one before. The rounding is the same
  /// whether one sum is taken or two, which share the loads of x and keep twice as many chains going.
  template <std::size_t Count>
  [[gnu::always_inline]] static void add_products(std::array<Sum, Count>& sums,
                                                  const std::array<const double*, Count>& panels, int columns,
                                                  const double* x) {
    constexpr int chains = Width / 2;
    std::array<std::array<Sum, chains>, Count> chain{};
    std::ptrdiff_t column = 0;
    for (; column + chains <= columns; column += chains) {
#pragma GCC unroll 4
      for (int k = 0; k < chains; ++k) {
#pragma GCC unroll 2
        for (std::size_t n = 0; n < Count; ++n) chain[n][k].add(panels[n] + (column + k) * panel_rows, x[column + k]);
      }
    }
    for (; column < columns; ++column) {
#pragma GCC unroll 2
      for (std::size_t n = 0; n < Count; ++n) sums[n].add(panels[n] + column * panel_rows, x[column]);
    }
#pragma GCC unroll 2
    for (std::size_t n = 0; n < Count; ++n) {
#pragma GCC unroll 4
      for (int k = 0; k < chains / 2; ++k) chain[n][k].add(chain[n][k + chains / 2], 1);
      if constexpr (chains == 4) chain[n][0].add(chain[n][1], 1);
      sums[n].add(chain[n][0], 1);
    }
  }

  [[gnu::always_inline]] void add_product(const double* panel, int columns, const double* x) {
    std::array<Sum, 1> sums{*this};
    add_products(sums, {panel}, columns, x);
    *this = sums[0];
  }

  [[gnu::always_inline]] void load(const double* y) {
#pragma GCC unroll 4
    for (int k = 0; k < parts; ++k) part[k] = *reinterpret_cast<const Vector*>(y + k * Width);
  }

  Register part[parts] = {};  // NOLINT(modernize-avoid-c-arrays): a template argument would lose the vector type
};

struct Table {
  const double* data;
  int panels;
  int columns;
  double start;
  double rate;
  double reach = 1;
};

template <int Width>
[[gnu::always_inline]] inline void product(const double* a, int panels, int columns, const double* x,
                                           const double* addend, double* y) {
  const std::ptrdiff_t panel_size = columns * panel_rows;
  int row = 0;
  for (; panels >= 2; panels -= 2, row += 2 * panel_rows, a += 2 * panel_size) {
    std::array<Sum<Width>, 2> sums;
    if (addend != nullptr) {
      sums[0].load(addend + row);
      sums[1].load(addend + row + panel_rows);
    }
    Sum<Width>::add_products(sums, {a, a + panel_size}, columns, x);
    sums[0].store(y + row);
    sums[1].store(y + row + panel_rows);
  }
  if (panels == 0) return;
  Sum<Width> sum;
  if (addend != nullptr) sum.load(addend + row);
  sum.add_product(a, columns, x);
  sum.store(y + row);
}

/// One panel of the response to x alone. Times that fall on entries wait for each other, to be taken in pairs.
template <int Width>
[[gnu::always_inline]] inline void lookup_free(const Table& table, const double* first, const double* x,
                                               std::span<const double> times, double* y) {
  constexpr double on_entry = 1e-6;  // of the table's spacing
  const std::ptrdiff_t stride = table.panels * panel_rows;
  const std::ptrdiff_t next = stride * table.columns;
  const double* waiting = nullptr;
  double* waiting_y = nullptr;
  for (const double time : times) {
    const double position = (time - table.start) * table.rate;
    const int entry = static_cast<int>(position + on_entry);
    const double fraction = position - entry;
    const double* panel = first + entry * next;
    std::array<Sum<Width>, 2> sums;
    if (fraction > on_entry) {
      Sum<Width>::add_products(sums, {panel, panel + next}, table.columns, x);
      sums[1].add(sums[0], -1);
      sums[0].add(sums[1], fraction);
      sums[0].store(y);
    } else if (waiting != nullptr) {
      Sum<Width>::add_products(sums, {std::exchange(waiting, nullptr), panel}, table.columns, x);
      sums[0].store(waiting_y);
      sums[1].store(y);
    } else {
      waiting = panel;
      waiting_y = y;
    }
    y += stride;
  }
  if (waiting == nullptr) return;
  Sum<Width> sum;
  sum.add_product(waiting, table.columns, x);
  sum.store(waiting_y);
}

template <int Width>
[[gnu::always_inline]] inline void lookup(const Table& table, const double* x, std::span<const Edge> edges,
                                          std::span<const double> times, double* rows) {
  const std::ptrdiff_t panel_size = table.columns * panel_rows;
  const std::ptrdiff_t next = table.panels * panel_size;
  for (int panel = 0; panel < table.panels; ++panel) {
    const double* first = table.data + panel * panel_size;
    lookup_free<Width>(table, first, x, times, rows + panel * panel_rows);
    for (std::size_t k = 0; k < times.size() && !edges.empty(); ++k) {
      const double time = times[k];
      double* y = rows + (k * table.panels + panel) * panel_rows;
      Sum<Width> sum;
      sum.load(y);
      for (const Edge& edge : edges) {
        if (edge.time >= time) break;
        const double age = (time - edge.time) * table.rate;
        const int whole = static_cast<int>(age);
        const double part = age - whole;
        const double* column = first + whole * next + edge.offset * panel_rows;
        Sum<Width> early;
        Sum<Width> late;
        early.add(column, edge.real);
        early.add(column + panel_rows, edge.imag);
        late.add(column + next, edge.real);
        late.add(column + next + panel_rows, edge.imag);
        if (edge.ramps) {
          early.add(column + 2 * panel_rows, edge.real_slope);
          early.add(column + 3 * panel_rows, edge.imag_slope);
          late.add(column + next + 2 * panel_rows, edge.real_slope);
          late.add(column + next + 3 * panel_rows, edge.imag_slope);
        }
        sum.add(early, 1 - part);
        sum.add(late, part);
      }
      sum.store(y);
    }
  }
}

/// Half a panel is one AVX2 register, so wider ones gain nothing.
template <int Width>
[[gnu::always_inline]] inline void lookup_halves(const Table& table, const double* x, const double* known,
                                                 std::span<const Edge> edges, std::span<const double> times,
                                                 double* y) {
  constexpr int half = panel_rows / 2;
  constexpr int parts = half / Width;
  using Vector = typename VectorOf<Width>::Type;
  const std::ptrdiff_t panel_size = table.columns * panel_rows;
  const std::ptrdiff_t next = table.panels * panel_size;
  for (int panel = 0; panel < table.panels; ++panel) {
    const double* first = table.data + panel * panel_size;
    std::ptrdiff_t row = panel * half;
    Sum<Width> line;
    double line_at = -table.reach - 1;
    for (const double time : times) {
      Sum<Width> sum;  // only its lower half
      if (x != nullptr) {
        const double position = (time - table.start) * table.rate;
        if (position < line_at || position >= line_at + table.reach) {
          const int entry = static_cast<int>(position);
          line = {};
          line.add_product(first + entry * next, table.columns, x);
          line_at = entry;
        }
        for (int k = 0; k < parts; ++k) sum.part[k] = line.part[k] + line.part[k + parts] * (position - line_at);
      } else {
        for (int k = 0; k < parts; ++k) sum.part[k] = *reinterpret_cast<const Vector*>(known + row + k * Width);
      }
      for (const Edge& edge : edges) {
        if (edge.time >= time) break;
        const double age = (time - edge.time) * table.rate;
        const int entry = static_cast<int>(age);
        const double* column = first + entry * next + edge.offset * panel_rows;
        Sum<Width> response;
        response.add(column, edge.real);
        response.add(column + panel_rows, edge.imag);
        if (edge.ramps) {
          response.add(column + 2 * panel_rows, edge.real_slope);
          response.add(column + 3 * panel_rows, edge.imag_slope);
        }
        for (int k = 0; k < parts; ++k) sum.part[k] += response.part[k] + response.part[k + parts] * (age - entry);
      }
      for (int k = 0; k < parts; ++k) *reinterpret_cast<Vector*>(y + row + k * Width) = sum.part[k];
      row += table.panels * half;
    }
  }
}

struct Kernels {
  void (*product)(const double*, int, int, const double*, const double*, double*);
  void (*lookup)(const Table&, const double*, std::span<const Edge>, std::span<const double>, double*);
  void (*lookup_halves)(const Table&, const double*, const double*, std::span<const Edge>, std::span<const double>,
                        double*);
};

#if defined(__x86_64__)
template <class... Arguments>
[[gnu::target("avx2,fma")]] void product_avx2(Arguments... arguments) {
  product<4>(arguments...);
}
template <class... Arguments>
[[gnu::target("avx2,fma")]] void lookup_avx2(Arguments... arguments) {
  lookup<4>(arguments...);
}
template <class... Arguments>
[[gnu::target("avx2,fma")]] void lookup_halves_avx2(Arguments... arguments) {
  lookup_halves<4>(arguments...);
}
template <class... Arguments>
[[gnu::target("avx512f,fma")]] void product_avx512(Arguments... arguments) {
  product<8>(arguments...);
}
template <class... Arguments>
[[gnu::target("avx512f,fma")]] void lookup_avx512(Arguments... arguments) {
  lookup<8>(arguments...);
}
#endif

Kernels choose_kernels() {
#if defined(__x86_64__)
  if (widest_instructions() == Instructions::avx512) return {product_avx512, lookup_avx512, lookup_halves_avx2};
  if (widest_instructions() == Instructions::avx2) return {product_avx2, lookup_avx2, lookup_halves_avx2};
#endif
  return {product<2>, lookup<2>, lookup_halves<2>};
}

const Kernels& kernels() {
  static const Kernels chosen = choose_kernels();
  return chosen;
}

}  // namespace

PackedMatrices::PackedMatrices(int rows, int columns)
    : rows_(rows), columns_(columns), panels_(padded(rows) / panel_rows), product_(kernels().product) {}

void PackedMatrices::push_back(const double* column_major) {
  const std::size_t start = data_.size();
  data_.resize(start + static_cast<std::size_t>(panels_) * columns_ * panel_rows);
  double* out = data_.data() + start;
  for (int row = 0; row < rows_; row += panel_rows)
    for (int column = 0; column < columns_; ++column, out += panel_rows)
      std::copy_n(column_major + static_cast<std::ptrdiff_t>(column) * rows_ + row, std::min(panel_rows, rows_ - row),
                  out);
  ++count_;
}

void PackedMatrices::interpolate(double start, double rate, const double* x, std::span<const Edge> edges,
                                 std::span<const double> times, double* y) const {
  kernels().lookup({data_.data(), panels_, columns_, start, rate}, x, edges, times, y);
}

void PackedMatrices::interpolate_halves(double start, double rate, double reach, const double* x, const double* known,
                                        std::span<const Edge> edges, std::span<const double> times, double* y) const {
  kernels().lookup_halves({data_.data(), panels_, columns_, start, rate, reach}, x, known, edges, times, y);
}

}  // namespace faultline::engine
