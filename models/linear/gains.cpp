#include "models/linear/gains.hpp"

namespace faultline::models {

santw::Matrix to_matrix(const Rows& rows) {
  santw::Matrix matrix(std::ssize(rows), rows.empty() ? 0 : std::ssize(rows.front()));
  for (santw::Index row = 0; row < matrix.rows(); ++row)
    for (santw::Index column = 0; column < matrix.cols(); ++column) matrix(row, column) = rows[row][column];
  return matrix;
}

Rows to_rows(const santw::Matrix& matrix) {
  Rows rows;
  if (matrix.size() == 0) return rows;
  for (santw::Index row = 0; row < matrix.rows(); ++row)
    rows.emplace_back(matrix.row(row).begin(), matrix.row(row).end());
  return rows;
}

santw::StateSpace to_state_space(const Gains& gains) {
  if (gains.a.empty()) return santw::static_gain(to_matrix(gains.d));
  return {to_matrix(gains.a), to_matrix(gains.b), to_matrix(gains.c), to_matrix(gains.d)};
}

Gains to_gains(const santw::StateSpace& system) {
  return {to_rows(system.a), to_rows(system.b), to_rows(system.c), to_rows(system.d)};
}

}  // namespace faultline::models
