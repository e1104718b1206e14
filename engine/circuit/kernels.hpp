#pragma once

#include <cstddef>
#include <new>
#include <span>
#include <vector>

namespace faultline::engine {

/// Rows are stored in panels of this many: one cache line, and one AVX-512 register.
inline constexpr int panel_rows = 8;

constexpr int padded(int rows) { return (rows + panel_rows - 1) / panel_rows * panel_rows; }

template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t alignment{panel_rows * sizeof(double)};

  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), alignment)); }
  void deallocate(T* pointer, std::size_t /*count*/) { ::operator delete(pointer, alignment); }
  bool operator==(const AlignedAllocator&) const = default;
};

using AlignedVector = std::vector<double, AlignedAllocator<double>>;

/// A step in a held drive, at a time inside an integration step.
struct Edge {
  double time;
  int offset;  ///< of the drive
  double real;
  double imag;
  bool ramps = false;  ///< the drive is of degree 1, and its slope steps too
  double real_slope = 0;
  double imag_slope = 0;
};

/// Dense matrices of one size, laid out for the vector units. Results need room for padded(rows) values and must
/// not overlap the argument.
class PackedMatrices {
 public:
  PackedMatrices() = default;
  PackedMatrices(int rows, int columns);

  /// Appends a matrix given column by column.
  void push_back(const double* column_major);
  bool empty() const { return count_ == 0; }

  /// y = A x
  void multiply(int index, const double* x, double* y) const { product_(at(index), panels_, columns_, x, nullptr, y); }
  /// y = addend + A x. The addend may be y.
  void multiply_add(int index, const double* x, const double* addend, double* y) const {
    product_(at(index), panels_, columns_, x, addend, y);
  }
  /// Takes the matrices as a table of A(t) at t = 0, 1, 2... times 1/`rate`, and interpolates linearly:
  /// y(t) = A(t - start) x + the sum of A(t - time) step over the earlier edges. One padded row of `y` for each time.
  void interpolate(double start, double rate, const double* x, std::span<const Edge> edges,
                   std::span<const double> times, double* y) const;
  /// The same, faster for a few rows. Each panel holds four rows of A and then their changes to the next entry, and
  /// gives four values of `y`. Without `x`, the first term is read from `known`. With a `reach` above 1, an
  /// entry also serves the times that follow within so many entries, which is cheaper and coarser.
  void interpolate_halves(double start, double rate, double reach, const double* x, const double* known,
                          std::span<const Edge> edges, std::span<const double> times, double* y) const;

 private:
  using Product = void (*)(const double*, int, int, const double*, const double*, double*);

  const double* at(int index) const {
    return data_.data() + static_cast<std::ptrdiff_t>(index) * panels_ * columns_ * panel_rows;
  }

  int rows_ = 0;
  int columns_ = 0;
  int panels_ = 0;
  int count_ = 0;
  Product product_ = nullptr;
  AlignedVector data_;
};

}  // namespace faultline::engine
