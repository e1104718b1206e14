#include "engine/circuit/sparse_matrix.hpp"

#include <klu.h>

#include <algorithm>
#include <new>
#include <numeric>
#include <type_traits>

namespace faultline::engine {

SparseRows::SparseRows(const std::vector<SparseRow>& rows) {
  for (const SparseRow& entries : rows) {
    entries_.insert(entries_.end(), entries.begin(), entries.end());
    starts_.push_back(static_cast<int>(entries_.size()));
  }
}

SparseRow SparseRows::row(int index) const {
  return {entries_.begin() + starts_[index], entries_.begin() + starts_[index + 1]};
}

SparseRow to_row(const Circuit& circuit, const Expression& expression) {
  SparseRow row;
  for (const Term& term : expression.terms) row.emplace_back(circuit.column(term), term.weight);
  compress(row);
  return row;
}

SparseRows to_rows(const Circuit& circuit, const std::vector<Expression>& expressions) {
  std::vector<SparseRow> rows;
  rows.reserve(expressions.size());
  for (const Expression& expression : expressions) rows.push_back(to_row(circuit, expression));
  return SparseRows(rows);
}

void add_scaled(SparseRow& row, double factor, const SparseRow& other) {
  for (const auto& [column, weight] : other) row.emplace_back(column, factor * weight);
}

template <class Scalar>
SparseColumns<Scalar>::SparseColumns(int size, std::vector<Entry<Scalar>> entries) : starts(size + 1, 0) {
  std::ranges::stable_sort(entries, {}, [](const Entry<Scalar>& entry) { return std::pair(entry.column, entry.row); });
  for (std::size_t k = 0; k < entries.size(); ++k) {
    if (k > 0 && entries[k].column == entries[k - 1].column && entries[k].row == entries[k - 1].row) {
      values.back() += entries[k].value;
      continue;
    }
    ++starts[entries[k].column + 1];
    rows.push_back(entries[k].row);
    values.push_back(entries[k].value);
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
}

template <class Scalar>
struct SparseLu<Scalar>::Factors {
  Factors() { klu_defaults(&common); }
  Factors(const Factors&) = delete;
  Factors& operator=(const Factors&) = delete;
  ~Factors() {
    if constexpr (std::is_same_v<Scalar, double>) {
      klu_free_numeric(&numeric, &common);
    } else {
      klu_z_free_numeric(&numeric, &common);
    }
    klu_free_symbolic(&symbolic, &common);
  }

  klu_common common{};
  klu_symbolic* symbolic = nullptr;
  klu_numeric* numeric = nullptr;
};

template <class Scalar>
SparseLu<Scalar>::SparseLu(int size, std::vector<Entry<Scalar>> entries)
    : size_(size), factors_(std::make_shared<Factors>()) {
  if (size == 0) return;
  SparseColumns<Scalar> matrix(size, std::move(entries));
  Factors& f = *factors_;
  f.common.tol = 0.1;  // the default of 0.001 favours sparsity, and loses digits on resistances far from 1 ohm
  f.symbolic = klu_analyze(size, matrix.starts.data(), matrix.rows.data(), &f.common);
  if (f.symbolic != nullptr) {
    const auto factor = std::is_same_v<Scalar, double> ? klu_factor : klu_z_factor;
    f.numeric = factor(matrix.starts.data(), matrix.rows.data(), reinterpret_cast<double*>(matrix.values.data()),
                       f.symbolic, &f.common);
  }
  if (f.common.status == KLU_OUT_OF_MEMORY) throw std::bad_alloc();
  if (f.numeric == nullptr || f.common.status != KLU_OK) throw NumericalError("the circuit's equations are singular");
}

template <class Scalar>
void SparseLu<Scalar>::solve(Scalar* right_side) const {
  if (size_ == 0) return;
  const auto solver = std::is_same_v<Scalar, double> ? klu_solve : klu_z_solve;
  Factors& f = *factors_;
  if (solver(f.symbolic, f.numeric, size_, 1, reinterpret_cast<double*>(right_side), &f.common) == 0)
    throw NumericalError("KLU could not solve the circuit's equations");
}

template struct SparseColumns<double>;
template class SparseLu<double>;
template class SparseLu<Complex>;

}  // namespace faultline::engine
