#include "santw/linear/linalg.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <vector>

#include "santw/linear/arithmetic.hpp"

#define LAPACK_COMPLEX_CPP
#define HAVE_LAPACK_CONFIG_H
#include <lapacke.h>

namespace faultline::santw {
namespace {

constexpr int by_columns = LAPACK_COL_MAJOR;

void require_success(lapack_int info, const char* routine) {
  if (info != 0) throw NumericalError(fmt::format("LAPACK's {} failed with code {}", routine, info));
}

ComplexVector join(const Vector& real, const Vector& imaginary) {
  ComplexVector result(real.size());
  result.real() = real;
  result.imag() = imaginary;
  return result;
}

// LAPACK packs a conjugate pair of eigenvectors into two real columns.
ComplexMatrix unpack(const Matrix& packed, const Vector& imaginary) {
  ComplexMatrix result = packed.cast<Complex>();
  for (Index k = 0; k < packed.cols(); ++k) {
    if (imaginary(k) <= 0) continue;
    result.col(k) = join(packed.col(k), packed.col(k + 1));
    result.col(k + 1) = result.col(k).conjugate();
  }
  return result;
}

}  // namespace

Matrix zeros(Index rows, Index columns) { return Matrix::Zero(rows, columns); }

Matrix identity(Index size) { return Matrix::Identity(size, size); }

Matrix blocks(std::initializer_list<std::initializer_list<Matrix>> rows) {
  Index height = 0, width = 0;
  for (const auto& row : rows) height += row.begin()->rows();
  for (const Matrix& block : *rows.begin()) width += block.cols();
  Matrix result(height, width);
  Index top = 0;
  for (const auto& row : rows) {
    Index left = 0;
    for (const Matrix& block : row) {
      if (block.rows() != row.begin()->rows() || left + block.cols() > width) throw std::logic_error("ragged blocks");
      result.block(top, left, block.rows(), block.cols()) = block;
      left += block.cols();
    }
    if (left != width) throw std::logic_error("ragged blocks");
    top += row.begin()->rows();
  }
  return result;
}

Matrix pick(Index first, Index count, Index size) { return identity(size).middleRows(first, count); }

Matrix block_diagonal(const Matrix& upper, const Matrix& lower) {
  return blocks({{upper, zeros(upper.rows(), lower.cols())}, {zeros(lower.rows(), upper.cols()), lower}});
}

std::optional<Matrix> try_solve(const Matrix& a, const Matrix& b) {
  if (a.size() == 0 || b.size() == 0) return zeros(a.cols(), b.cols());
  require_finite(a);
  require_finite(b);
  // Equilibrated, so that the condition number measures singularity and not the choice of units.
  const lapack_int n = a.rows();
  Vector rows(n), columns(n);
  double row_ratio = 0, column_ratio = 0, largest = 0, condition = 0;
  if (LAPACKE_dgeequb(by_columns, n, n, a.data(), n, rows.data(), columns.data(), &row_ratio, &column_ratio,
                      &largest) != 0)
    return std::nullopt;
  Matrix factors = rows.asDiagonal() * a * columns.asDiagonal(), x = rows.asDiagonal() * b;
  const double size = factors.cwiseAbs().colwise().sum().maxCoeff();
  std::vector<lapack_int> pivots(n);
  if (LAPACKE_dgesv(by_columns, n, x.cols(), factors.data(), n, pivots.data(), x.data(), n) != 0) return std::nullopt;
  require_success(LAPACKE_dgecon(by_columns, '1', n, factors.data(), n, size, &condition), "dgecon");
  if (condition < std::numeric_limits<double>::epsilon()) return std::nullopt;
  return columns.asDiagonal() * x;
}

Matrix solve(const Matrix& a, const Matrix& b) {
  std::optional<Matrix> x = try_solve(a, b);
  if (!x) throw NumericalError("a design matrix is singular; rescale the plant or the weights");
  return *std::move(x);
}

Matrix inverse(const Matrix& a) { return solve(a, identity(a.rows())); }

ComplexVector eigenvalues(Matrix a) {
  if (a.size() == 0) return {};
  require_finite(a);
  const lapack_int n = a.rows();
  Vector real(n), imaginary(n);
  require_success(
      LAPACKE_dgeev(by_columns, 'N', 'N', n, a.data(), n, real.data(), imaginary.data(), nullptr, 1, nullptr, 1),
      "dgeev");
  return join(real, imaginary);
}

double spectral_abscissa(const Matrix& a) {
  return a.size() == 0 ? -std::numeric_limits<double>::infinity() : eigenvalues(a).real().maxCoeff();
}

EigenSystem eigensystem(Matrix a) {
  if (a.size() == 0) return {};
  require_finite(a);
  const lapack_int n = a.rows();
  Vector real(n), imaginary(n);
  Matrix left(n, n), right(n, n);
  require_success(LAPACKE_dgeev(by_columns, 'V', 'V', n, a.data(), n, real.data(), imaginary.data(), left.data(), n,
                                right.data(), n),
                  "dgeev");
  return {join(real, imaginary), unpack(left, imaginary), unpack(right, imaginary)};
}

SymmetricEigenSystem symmetric_eigensystem(const Matrix& a) {
  if (a.size() == 0) return {};
  require_finite(a);
  const lapack_int n = a.rows();
  SymmetricEigenSystem result{Vector(n), (a + a.transpose()) / 2};
  require_success(LAPACKE_dsyev(by_columns, 'V', 'U', n, result.vectors.data(), n, result.values.data()), "dsyev");
  return result;
}

HermitianEigenSystem hermitian_eigensystem(ComplexMatrix a) {
  if (a.size() == 0) return {};
  require_finite(a);
  const lapack_int n = a.rows();
  Vector values(n), real_work(3 * n);
  ComplexVector work(2 * n);
  require_success(LAPACKE_zheev_work(by_columns, 'V', 'U', n, a.data(), n, values.data(), work.data(), work.size(),
                                     real_work.data()),
                  "zheev");
  return {values, a};
}

Svd svd(Matrix a) {
  const lapack_int m = a.rows(), n = a.cols();
  Svd result{identity(m), identity(n), Vector(std::min(m, n))};
  if (a.size() == 0) return result;
  require_finite(a);
  Vector unconverged(std::min(m, n));
  require_success(LAPACKE_dgesvd(by_columns, 'A', 'A', m, n, a.data(), m, result.values.data(), result.u.data(), m,
                                 result.v.data(), n, unconverged.data()),
                  "dgesvd");
  result.v.transposeInPlace();
  return result;
}

Vector singular_values(ComplexMatrix a) {
  if (a.size() == 0) return {};
  require_finite(a);
  const lapack_int m = a.rows(), n = a.cols();
  Vector values(std::min(m, n)), unconverged(std::min(m, n));
  require_success(LAPACKE_zgesvd(by_columns, 'N', 'N', m, n, a.data(), m, values.data(), nullptr, 1, nullptr, 1,
                                 unconverged.data()),
                  "zgesvd");
  return values;
}

double norm2(const Matrix& a) { return a.size() == 0 ? 0 : singular_values(a.cast<Complex>())(0); }

Vector balancing(Matrix a) {
  if (a.size() == 0) return {};
  require_finite(a);
  const lapack_int n = a.rows();
  Vector scale(n);
  lapack_int low = 0, high = 0;
  require_success(LAPACKE_dgebal(by_columns, 'S', n, a.data(), n, &low, &high, scale.data()), "dgebal");
  return scale;
}

std::optional<Schur> ordered_schur(Matrix a) {
  if (a.size() == 0) return Schur{};
  require_finite(a);
  const lapack_int n = a.rows();
  Vector real(n), imaginary(n);
  Matrix vectors(n, n);
  lapack_int stable = 0;
  const auto left_half = [](const double* re, const double*) -> lapack_logical { return *re < 0; };
  const lapack_int info = LAPACKE_dgees(by_columns, 'V', 'S', left_half, n, a.data(), n, &stable, real.data(),
                                        imaginary.data(), vectors.data(), n);
  if (info > n) return std::nullopt;
  require_success(info, "dgees");
  return Schur{vectors, join(real, imaginary), stable};
}

// Scaling and squaring on a Taylor series: the models are small, and each needs this once.
Matrix exponential(const Matrix& a) {
  if (a.size() == 0) return a;
  require_finite(a);
  int squarings = 0;
  std::frexp(a.cwiseAbs().colwise().sum().maxCoeff(), &squarings);
  squarings = std::max(0, squarings + 1);
  const Matrix small = std::ldexp(1.0, -squarings) * a;
  Matrix result = identity(a.rows());
  for (int k = 16; k > 0; --k) result = identity(a.rows()) + small * result / k;
  for (int k = 0; k < squarings; ++k) result = result * result;
  return result;
}

}  // namespace faultline::santw
