#include "santw/linear/sdp.hpp"

#include <csdp/declarations.h>
#include <fmt/core.h>

#include <cstdlib>
#include <deque>
#include <mutex>

#include "base/error.hpp"

namespace {
thread_local double wanted_gap = 0;  // easy_sdp() has no argument for it
}  // namespace

// CSDP calls these two, and a program may replace them. Its own initparams() prints a log and obeys a file
// param.csdp in the working folder; its own user_exit() takes over SIGINT and SIGTERM in some builds.
extern "C" void initparams(paramstruc* params, int* pprintlevel) {
  *params = {.axtol = 1e-8,
             .atytol = 1e-9,
             .objtol = wanted_gap,
             .pinftol = 1e8,
             .dinftol = 1e8,
             .maxiter = 100,
             .minstepfrac = 0.9,
             .maxstepfrac = 0.97,
             .minstepp = 1e-8,
             .minstepd = 1e-8,
             .usexzgap = 1,
             .tweakgap = 0,
             .affine = 0,
             .perturbobj = 0,  // a perturbed objective would be a perturbed inequality to us
             .fastmode = 0};
  *pprintlevel = 0;
}

extern "C" int user_exit(int, int, blockmatrix, double*, double, double, double, constraintmatrix*, blockmatrix,
                         double*, blockmatrix, paramstruc) {
  return 0;
}

namespace faultline::santw {
namespace {

std::vector<Matrix> symmetric_values(const Inequalities& inequalities, const Vector& x) {
  std::vector<Matrix> result = inequalities(x);
  std::erase_if(result, [](const Matrix& m) { return m.size() == 0; });
  for (Matrix& m : result) {
    m = Matrix(m.selfadjointView<Eigen::Upper>());
    if (!m.allFinite()) throw NumericalError("a matrix inequality overflowed; rescale the plant or the weights");
  }
  return result;
}

// CSDP's dual form: minimise a'y with sum(y_k A_k) - C positive semidefinite. Its arrays count from 1. It exits the
// process if C is not exactly symmetric, if an A_k is empty, or if an entry lies below the diagonal.
class CsdpProblem {
 public:
  CsdpProblem(const std::vector<Matrix>& constant, double margin) {
    for (const Matrix& m : constant) {
      Matrix& c = constants_.emplace_back(margin * identity(m.rows()) - m);
      blocks_.push_back({{.mat = c.data()}, MATRIX, static_cast<int>(m.rows())});
      order_ += m.rows();
    }
  }

  /// False, and nothing is added, if the unknown appears in no inequality.
  bool add_unknown(double cost, const std::vector<Matrix>& slopes) {
    sparseblock* head = nullptr;
    for (int block = std::ssize(slopes); block > 0; --block) {
      const Matrix& slope = slopes[block - 1];
      if (slope.isZero(0)) continue;
      Entries& e = entries_.emplace_back();
      for (int i = 0; i < slope.rows(); ++i) {
        for (int j = i; j < slope.cols(); ++j) {
          if (slope(i, j) == 0) continue;
          e.values.push_back(slope(i, j));
          e.rows.push_back(i + 1);
          e.columns.push_back(j + 1);
        }
      }
      e.block = {.next = head,
                 .entries = e.values.data(),
                 .iindices = e.rows.data(),
                 .jindices = e.columns.data(),
                 .numentries = static_cast<int>(e.values.size() - 1),
                 .blocknum = block,
                 .blocksize = static_cast<int>(slope.rows()),
                 .constraintnum = static_cast<int>(costs_.size())};
      head = &e.block;
    }
    if (head == nullptr) return false;
    costs_.push_back(cost);
    constraints_.push_back({head});
    return true;
  }

  /// Codes 3 to 8 often come with a usable point, which the caller's recheck then judges.
  std::optional<Vector> solve() {
    const int count = std::ssize(costs_) - 1;
    if (count == 0) return Vector();
    static std::mutex mutex;  // the library keeps a work buffer in static storage
    const std::scoped_lock lock(mutex);
    const blockmatrix c{static_cast<int>(blocks_.size() - 1), blocks_.data()};
    blockmatrix x{}, z{};
    double *y = nullptr, primal = 0, dual = 0;
    initsoln(order_, count, c, costs_.data(), constraints_.data(), &x, &y, &z);
    const int code = easy_sdp(order_, count, c, costs_.data(), constraints_.data(), 0, &x, &y, &z, &primal, &dual);
    const Vector result = Eigen::Map<Vector>(y + 1, count);
    free_mat(x);
    free_mat(z);
    std::free(y);
    // After 1 (unbounded) and 2 (infeasible), y is a certificate and not a solution.
    if (code == 1 || code == 2 || !result.allFinite()) return std::nullopt;
    return result;
  }

 private:
  struct Entries {
    std::vector<double> values{0};
    std::vector<int> rows{0}, columns{0};
    sparseblock block{};
  };

  int order_ = 0;
  std::deque<Matrix> constants_;
  std::deque<Entries> entries_;
  std::vector<blockrec> blocks_{blockrec{}};
  std::vector<double> costs_{0};
  std::vector<constraintmatrix> constraints_{constraintmatrix{}};
};

}  // namespace

Matrix Unknown::operator()(const Vector& x) const {
  Matrix result(rows, columns);
  Index next = first;
  for (Index j = 0; j < columns; ++j)
    for (Index i = 0; i < (symmetric ? j + 1 : rows); ++i) result(i, j) = x(next++);
  return symmetric ? Matrix(result.selfadjointView<Eigen::Upper>()) : result;
}

Unknown Unknowns::matrix(Index rows, Index columns) {
  const Unknown result{count_, rows, columns, false};
  count_ += rows * columns;
  return result;
}

Unknown Unknowns::symmetric(Index size) {
  const Unknown result{count_, size, size, true};
  count_ += size * (size + 1) / 2;
  return result;
}

void require_lmi_size(Index unknowns) {
  if (unknowns > max_lmi_unknowns)
    throw InputError(
        fmt::format("the matrix inequality has at least {} unknowns, above the limit of {}; reduce the plant's "
                    "order, or use 'method: riccati' or 'fixed_structure'",
                    unknowns, max_lmi_unknowns));
}

std::optional<Vector> solve_lmi(const Vector& cost, const Inequalities& inequalities, double margin, double gap) {
  wanted_gap = gap;
  const Index n = cost.size();
  require_lmi_size(n);
  if (!cost.allFinite()) throw NumericalError("the cost of a matrix inequality is not finite");
  const std::vector<Matrix> constant = symmetric_values(inequalities, Vector::Zero(n));
  CsdpProblem problem(constant, margin);
  std::vector<Index> used;
  for (Index k = 0; k < n; ++k) {
    std::vector<Matrix> slopes = symmetric_values(inequalities, Vector::Unit(n, k));
    for (size_t block = 0; block < slopes.size(); ++block) slopes[block] -= constant[block];
    if (problem.add_unknown(cost(k), slopes))
      used.push_back(k);
    else if (cost(k) != 0)
      return std::nullopt;
  }
  const std::optional<Vector> solution = problem.solve();
  if (!solution) return std::nullopt;
  Vector x = Vector::Zero(n);
  x(used) = *solution;
  for (const Matrix& m : symmetric_values(inequalities, x)) {
    // A congruence to unit diagonal keeps the signs, and lets small eigenvalues stand clear of rounding.
    if (m.diagonal().minCoeff() <= 0) return std::nullopt;
    const Vector scale = m.diagonal().cwiseSqrt().cwiseInverse();
    if (symmetric_eigensystem(scale.asDiagonal() * m * scale.asDiagonal()).values(0) < 1e-13) return std::nullopt;
  }
  return x;
}

Matrix symmetric_blocks(std::initializer_list<std::initializer_list<Matrix>> rows) {
  Index size = 0;
  for (const auto& row : rows) size += row.begin()->rows();
  Matrix upper = zeros(size, size);
  Index top = 0;
  for (const auto& row : rows) {
    const Matrix strip = blocks({row});
    if (strip.cols() != size - top) throw std::logic_error("ragged symmetric blocks");
    upper.block(top, top, strip.rows(), strip.cols()) = strip;
    top += strip.rows();
  }
  return upper.selfadjointView<Eigen::Upper>();
}

Matrix plus_transpose(const Matrix& m) { return m + m.transpose(); }

Matrix scalar(double value) { return Matrix::Constant(1, 1, value); }

}  // namespace faultline::santw
