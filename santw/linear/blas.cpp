// The three routines in which CSDP spends most of its time. A tuned BLAS would round differently on each processor, and
// so change the gains. These take the place of the reference routines, and work on many entries at once. Each entry
// still gets the same operations in the same order, so the results are the reference's to the bit.
#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace {

using Four = double __attribute__((vector_size(32), may_alias));
using Index = std::ptrdiff_t;

constexpr Index tall = 8, wide = 4;  // a block of a product
constexpr Index at_once = 16;        // right-hand sides of a solve
constexpr int least_size = 8;        // anything smaller is left to the library

/// Zeros that are aligned for Four.
class Panel {
 public:
  explicit Panel(Index size) : parts_(size / 4) {}
  double* data() { return reinterpret_cast<double*>(parts_.data()); }
  double& operator[](Index k) { return data()[k]; }

 private:
  struct alignas(sizeof(Four)) Part {
    std::array<double, 4> values;
  };
  std::vector<Part> parts_;
};

/// A matrix or its transpose.
struct View {
  View(const double* values, Index leading, bool transposed)
      : data(values), down(transposed ? leading : 1), across(transposed ? 1 : leading) {}
  double operator()(Index row, Index column) const { return data[row * down + column * across]; }

  const double* data;
  Index down, across;
};

/// c = alpha a b + beta c
struct Product {
  Index rows, columns, depth;
  double alpha, beta;
  View a, b;
  double* c;
  Index leading;
  bool dots;   ///< each sum starts from 0 and is scaled last, as the reference does where a is transposed
  bool upper;  ///< only that triangle

  double scaled(Index row, Index column) const { return beta == 0 ? 0 : beta * c[row + column * leading]; }
};

/// `panel` holds `tall` rows of a, column by column.
[[gnu::always_inline]] inline void multiply_block(const Product& p, const double* panel, Index top, Index left) {
  const Index rows = std::min(tall, p.rows - top), columns = std::min(wide, p.columns - left);
  alignas(sizeof(Four)) std::array<double, tall * wide> block{};
  for (Index j = 0; j < columns && !p.dots && p.beta != 0; ++j)
    for (Index i = 0; i < rows; ++i) block[i + j * tall] = p.scaled(top + i, left + j);
  std::array<const double*, wide> b{};
  for (Index j = 0; j < wide; ++j) b[j] = p.b.data + (left + std::min(j, columns - 1)) * p.b.across;
  Four sums[2 * wide];  // NOLINT(modernize-avoid-c-arrays): a template argument would lose the vector type
#pragma GCC unroll 8
  for (Index k = 0; k < 2 * wide; ++k) sums[k] = reinterpret_cast<const Four*>(block.data())[k];
  const double scale = p.dots ? 1 : p.alpha;
  for (Index l = 0; l < p.depth; ++l, panel += tall) {
#pragma GCC unroll 4
    for (Index j = 0; j < wide; ++j) {
      const double factor = scale * b[j][l * p.b.down];
      sums[2 * j] += factor * reinterpret_cast<const Four*>(panel)[0];
      sums[2 * j + 1] += factor * reinterpret_cast<const Four*>(panel)[1];
    }
  }
#pragma GCC unroll 8
  for (Index k = 0; k < 2 * wide; ++k) reinterpret_cast<Four*>(block.data())[k] = sums[k];
  for (Index j = 0; j < columns; ++j) {
    double* out = p.c + top + (left + j) * p.leading;
    const double* sum = block.data() + j * tall;
    if (!p.dots && rows == tall) {
      std::copy_n(sum, tall, out);
      continue;
    }
    for (Index i = 0; i < (p.upper ? std::min(rows, left + j - top + 1) : rows); ++i)
      out[i] = !p.dots ? sum[i] : p.beta == 0 ? p.alpha * sum[i] : p.alpha * sum[i] + p.beta * out[i];
  }
}

[[gnu::always_inline]] inline void work(const Product& p) {
  Panel panel(tall * p.depth);
  for (Index top = 0; top < p.rows; top += tall) {
    const Index rows = std::min(tall, p.rows - top);
    for (Index l = 0; l < p.depth; ++l)
      for (Index i = 0; i < rows; ++i) panel[i + l * tall] = p.a(top + i, l);
    for (Index left = p.upper ? top : 0; left < p.columns; left += wide) multiply_block(p, panel.data(), top, left);
  }
}

/// b = alpha a'^-1 b, for an upper triangle a
struct Substitution {
  Index size, columns;
  double alpha;
  View a;
  double* b;
  Index leading;
};

[[gnu::always_inline]] inline void work(const Substitution& s) {
  constexpr Index parts = at_once / 4;
  Panel panel(at_once * s.size);
  auto* x = reinterpret_cast<Four*>(panel.data());
  for (Index left = 0; left < s.columns; left += at_once) {
    const Index columns = std::min(at_once, s.columns - left);
    for (Index j = 0; j < columns; ++j)
      for (Index i = 0; i < s.size; ++i) panel[j + i * at_once] = s.b[i + (left + j) * s.leading];
    for (Index i = 0; i < s.size; ++i) {
      Four sums[parts];  // NOLINT(modernize-avoid-c-arrays): as above
#pragma GCC unroll 4
      for (Index j = 0; j < parts; ++j) sums[j] = s.alpha * x[j + i * parts];
      for (Index k = 0; k < i; ++k) {
#pragma GCC unroll 4
        for (Index j = 0; j < parts; ++j) sums[j] -= s.a(k, i) * x[j + k * parts];
      }
#pragma GCC unroll 4
      for (Index j = 0; j < parts; ++j) x[j + i * parts] = sums[j] / s.a(i, i);
    }
    for (Index j = 0; j < columns; ++j)
      for (Index i = 0; i < s.size; ++i) s.b[i + (left + j) * s.leading] = panel[j + i * at_once];
  }
}

#if defined(__x86_64__)
/// Without FMA, which rounds differently.
template <class Task>
[[gnu::target("avx")]] void work_avx(const Task& task) {
  work(task);
}
#endif

template <class Task>
void run(const Task& task) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx")) return work_avx(task);
#endif
  work(task);
}

bool is(const char* option, char letter) { return (*option & ~0x20) == letter; }

/// Calls the library's routine of that name. Fortran takes the length of each text as a further argument.
template <class... Arguments>
void pass_on(const char* name, Arguments... arguments) {
  // Each routine has other arguments, and so a pointer of its own.
  static const auto routine = reinterpret_cast<void (*)(Arguments...)>(dlsym(RTLD_NEXT, name));
  routine(arguments...);
}

constexpr std::size_t letter = 1;

}  // namespace

extern "C" {

void faultline_blas() {}  // by which the linker is asked for this file

void dgemm_(const char* turn_a, const char* turn_b, const int* m, const int* n, const int* k, const double* alpha,
            const double* a, const int* lda, const double* b, const int* ldb, const double* beta, double* c,
            const int* ldc) {
  if (std::min({*m, *n, *k}) < least_size || *alpha == 0)
    return pass_on("dgemm_", turn_a, turn_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc, letter, letter);
  const bool dots = !is(turn_a, 'N');
  run(Product{*m, *n, *k, *alpha, *beta, {a, *lda, dots}, {b, *ldb, !is(turn_b, 'N')}, c, *ldc, dots, false});
}

void dsyrk_(const char* half, const char* turn, const int* n, const int* k, const double* alpha, const double* a,
            const int* lda, const double* beta, double* c, const int* ldc) {
  if (std::min(*n, *k) < least_size || *alpha == 0 || !is(half, 'U') || is(turn, 'N'))
    return pass_on("dsyrk_", half, turn, n, k, alpha, a, lda, beta, c, ldc, letter, letter);
  run(Product{*n, *n, *k, *alpha, *beta, {a, *lda, true}, {a, *lda, false}, c, *ldc, true, true});
}

void dtrsm_(const char* side, const char* half, const char* turn, const char* diagonal, const int* m, const int* n,
            const double* alpha, const double* a, const int* lda, double* b, const int* ldb) {
  if (std::min(*m, *n) < least_size || *alpha == 0 || !is(side, 'L') || !is(half, 'U') || is(turn, 'N') ||
      !is(diagonal, 'N'))
    return pass_on("dtrsm_", side, half, turn, diagonal, m, n, alpha, a, lda, b, ldb, letter, letter, letter, letter);
  run(Substitution{*m, *n, *alpha, {a, *lda, false}, b, *ldb});
}
}
