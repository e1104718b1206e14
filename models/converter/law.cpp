#include "models/converter/law.hpp"

#include <algorithm>

namespace faultline::models {

santw::StateSpace tidy_state_space(santw::Matrix whole, int n) {
  const auto entries = [](const auto& part) { return (part.array() != 0).count(); };
  std::vector<int> kept;
  std::vector<int> first_order;
  for (int k = 0; k < n; ++k) {
    auto b = whole.row(k).tail(whole.cols() - n);
    auto c = whole.col(k).tail(whole.rows() - n);
    const auto coupled = entries(whole.row(k).head(n)) + entries(whole.col(k).head(n)) - (whole(k, k) != 0 ? 2 : 0);
    if (coupled > 0 || entries(c) != 1 || entries(b) == 0) {
      if (!whole.row(k).isZero(0) || !whole.col(k).isZero(0)) kept.push_back(k);
      continue;
    }
    const double input = *std::find_if(b.begin(), b.end(), [](double value) { return value != 0; });
    const santw::StateSpace part = santw::from_transfer({input * c.sum()}, {1, -whole(k, k)});
    b = b / input * part.b(0, 0);
    c = c / c.sum() * part.c(0, 0);
    first_order.push_back(k);
  }
  kept.insert(kept.end(), first_order.begin(), first_order.end());
  const auto outputs = Eigen::seq(n, whole.rows() - 1);
  const auto inputs = Eigen::seq(n, whole.cols() - 1);
  return {whole(kept, kept), whole(kept, inputs), whole(outputs, kept), whole(outputs, inputs)};
}

}  // namespace faultline::models
