#include "santw/methods/structure.hpp"

#include <cmath>

namespace faultline::santw {
namespace {

// Gains are the sinh of their parameter: linear near zero, logarithmic when large. This allows 200 times the typical.
constexpr double gain_bound = 6;

double span(const Block& block) { return std::log(block.fastest / block.slowest); }

Index denominators(const Block& block) { return block.coupling == Coupling::full ? block.inputs : 1; }

Index numerators(const Block& block) {
  if (block.coupling == Coupling::full) return block.outputs;
  return block.coupling == Coupling::scalar ? 1 : 2;
}

// A chain of low-pass sections that splits its input into order + 1 bands, which add up to the input again. Every
// numerator is a mix of these bands, and each coefficient is the gain in its own band.
StateSpace band_splitter(const Block& block, const double* x) {
  const Index n = block.order;
  Matrix rates = zeros(n, n + 1), bands = zeros(n + 1, n + 1), in = pick(n, 1, n + 1);
  for (Index k = 0; k < n; k += 2) {
    const Matrix low = pick(k, 1, n + 1);
    const double fast = block.slowest * std::exp(x[k]);
    if (k + 1 < n) {
      // s^2 + fast s + fast slow, with slow <= fast.
      const Matrix middle = pick(k + 1, 1, n + 1);
      const double slow = block.slowest * std::exp(x[k] * x[k + 1] / span(block));
      bands.row(k) = in - low - middle;
      bands.row(k + 1) = middle;
      rates.row(k) = slow * middle;
      rates.row(k + 1) = fast * bands.row(k);
    } else {
      bands.row(k) = in - low;
      rates.row(k) = fast * bands.row(k);
    }
    in = low;
  }
  bands.row(n) = in;
  return {rates.leftCols(n), rates.rightCols(1), bands.leftCols(n), bands.rightCols(1)};
}

StateSpace realise_block(const Block& block, const double*& x) {
  StateSpace bands;
  Matrix mix = zeros(block.outputs, 0);
  for (Index column = 0; column < denominators(block); ++column) {
    const StateSpace splitter = band_splitter(block, x);
    x += block.order;
    Matrix gains = zeros(block.outputs, block.order + 1);
    for (Index row = 0; row < numerators(block); ++row)
      for (Index band = 0; band <= block.order; ++band) gains(row, band) = block.gain * std::sinh(*x++);
    bands = append(bands, splitter);
    mix = blocks({{mix, gains}});
    if (block.coupling == Coupling::full) continue;
    bands = append(bands, splitter);
    mix = blocks({{mix, blocks({{-gains.row(1)}, {gains.row(0)}})}});
  }
  return {bands.a, bands.b, mix * bands.c, mix * bands.d};
}

}  // namespace

double uniform(std::mt19937& generator) { return std::ldexp(static_cast<double>(generator()), -32); }

Structure::Structure(std::vector<Block> parts) : blocks_(std::move(parts)) {
  const auto add = [&](double low, double start, double high, bool is_gain) {
    lower_ = blocks({{lower_}, {Matrix::Constant(1, 1, low)}});
    plain_ = blocks({{plain_}, {Matrix::Constant(1, 1, start)}});
    upper_ = blocks({{upper_}, {Matrix::Constant(1, 1, high)}});
    is_gain_.push_back(is_gain);
  };
  for (const Block& block : blocks_) {
    for (Index column = 0; column < denominators(block); ++column) {
      for (int k = 0; k < block.order; ++k)
        add(0, span(block) * (k % 2 == 1 ? 0.9 : 1 - (k + 0.5) / block.order), span(block), false);
      for (Index row = 0; row < numerators(block); ++row)
        for (int band = 0; band <= block.order; ++band) add(-gain_bound, row == column ? 0.2 : 0, gain_bound, true);
    }
  }
}

StateSpace Structure::realise(const Vector& x) const {
  StateSpace result;
  const double* next = x.data();
  for (const Block& block : blocks_) result = append(result, realise_block(block, next));
  return result;
}

Vector Structure::plain_start() const { return plain_; }

Vector Structure::random_start(std::mt19937& generator) const {
  Vector x(size());
  for (Index k = 0; k < size(); ++k)
    x(k) = is_gain_[k] ? 2 * plain_(k) + uniform(generator) - 0.5 : upper_(k) * uniform(generator);
  return x;
}

}  // namespace faultline::santw
