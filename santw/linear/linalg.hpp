#pragma once

#include <Eigen/Core>
#include <complex>
#include <initializer_list>
#include <optional>

/// Dense linear algebra behind plain functions, so that each decomposition is compiled once.
/// Every function takes empty matrices, and throws NumericalError if it meets a non-finite entry or fails to converge.
namespace faultline::santw {

using Index = Eigen::Index;
using Complex = std::complex<double>;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using ComplexMatrix = Eigen::MatrixXcd;
using ComplexVector = Eigen::VectorXcd;

Matrix zeros(Index rows, Index columns);
Matrix identity(Index size);
/// A matrix of blocks, row by row.
Matrix blocks(std::initializer_list<std::initializer_list<Matrix>> rows);
/// The rows `first` to `first + count - 1` of the identity of that size.
Matrix pick(Index first, Index count, Index size);
Matrix block_diagonal(const Matrix& upper, const Matrix& lower);

/// a^-1 b, or nothing if `a` is singular to working precision.
std::optional<Matrix> try_solve(const Matrix& a, const Matrix& b);
Matrix solve(const Matrix& a, const Matrix& b);
Matrix inverse(const Matrix& a);
/// a^-1 b; not finite if `a` is singular.
ComplexMatrix solve_complex(ComplexMatrix a, ComplexMatrix b);

ComplexVector eigenvalues(Matrix a);
/// The largest real part of an eigenvalue; minus infinity for an empty matrix.
double spectral_abscissa(const Matrix& a);

struct EigenSystem {
  ComplexVector values;
  ComplexMatrix left, right;  ///< left^H a = value left^H and a right = value right, column by column
};
EigenSystem eigensystem(Matrix a);

struct SymmetricEigenSystem {
  Vector values;  ///< ascending
  Matrix vectors;
};
/// Of the symmetric part of `a`.
SymmetricEigenSystem symmetric_eigensystem(const Matrix& a);

struct HermitianEigenSystem {
  Vector values;  ///< ascending
  ComplexMatrix vectors;
};
HermitianEigenSystem hermitian_eigensystem(ComplexMatrix a);

struct Svd {
  Matrix u, v;    ///< square
  Vector values;  ///< descending
};
Svd svd(Matrix a);
/// Descending.
Vector singular_values(ComplexMatrix a);
/// The largest singular value.
double norm2(const Matrix& a);

/// Powers of two t for which diag(t)^-1 a diag(t) has rows and columns of like size.
Vector balancing(Matrix a);

struct Schur {
  Matrix vectors;  ///< orthogonal; the first `stable` span the invariant subspace of the open left half-plane
  ComplexVector values;
  Index stable = 0;
};
/// Nothing if eigenvalues lie too close to the imaginary axis to be ordered.
std::optional<Schur> ordered_schur(Matrix a);

Matrix exponential(const Matrix& a);

}  // namespace faultline::santw
