#pragma once

#include <memory>
#include <vector>

#include "engine/circuit/circuit.hpp"
#include "engine/circuit/normal_tree.hpp"

namespace faultline::engine {

/// A real matrix as its sparse rows, for products that allocate nothing.
class SparseRows {
 public:
  SparseRows() = default;
  explicit SparseRows(const std::vector<SparseRow>& rows);

  bool operator==(const SparseRows&) const = default;
  int rows() const { return static_cast<int>(starts_.size()) - 1; }
  SparseRow row(int index) const;
  template <class Value>
  Value dot(int index, const Value* x) const {
    Value sum{};
    for (int k = starts_[index]; k < starts_[index + 1]; ++k) sum += entries_[k].second * x[entries_[k].first];
    return sum;
  }
  void multiply(const double* x, double* y) const {
    for (int index = 0; index < rows(); ++index) y[index] = dot(index, x);
  }

 private:
  std::vector<int> starts_{0};
  SparseRow entries_;
};

/// An expression as a row on the unknowns followed by the drive vector.
SparseRow to_row(const Circuit& circuit, const Expression& expression);
SparseRows to_rows(const Circuit& circuit, const std::vector<Expression>& expressions);

/// row += factor * other, uncompressed.
void add_scaled(SparseRow& row, double factor, const SparseRow& other);

template <class Scalar>
struct Entry {
  int row;
  int column;
  Scalar value;
};

/// Compressed sparse columns. Entries in one place are added; zeros are kept.
template <class Scalar>
struct SparseColumns {
  SparseColumns(int size, std::vector<Entry<Scalar>> entries);

  std::vector<int> starts;
  std::vector<int> rows;
  std::vector<Scalar> values;
};

/// KLU's factors of a square matrix, real or complex.
template <class Scalar>
class SparseLu {
 public:
  /// Throws NumericalError if the matrix is singular.
  SparseLu(int size, std::vector<Entry<Scalar>> entries);

  /// In place. KLU solves in its own workspace, so one object serves one thread.
  void solve(Scalar* right_side) const;

 private:
  struct Factors;
  int size_;
  std::shared_ptr<Factors> factors_;
};

}  // namespace faultline::engine
