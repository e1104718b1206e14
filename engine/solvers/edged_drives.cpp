#include "engine/solvers/edged_drives.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace faultline::engine {
namespace {

/// A leg's edge is 4/3 of half the DC voltage.
constexpr double switched_edge = 2;
/// Four times the step of a rotating voltage that is held 200 times a cycle. A larger one makes the step miss.
constexpr double sampled_edge = 0.125;
/// With fewer, the instants between the fastest sampler's cost no more than passing them.
constexpr std::size_t least_odd_periods = 2;

}  // namespace

bool passes_samples(const System& system) {
  if (!system.modulators.empty() || !system.links.empty() || !system.continuous.empty()) return false;
  double shortest = never;
  for (const Sampler& sampler : system.samplers) shortest = std::min(shortest, sampler.period);
  std::set<double> odd;
  for (const Sampler& sampler : system.samplers)
    if (sampler.coming && std::abs(std::remainder(sampler.period / shortest, 1)) > 1e-12) odd.insert(sampler.period);
  return odd.size() >= least_odd_periods;
}

EdgedDrives::EdgedDrives(const System& system) : size(switched_edge) {
  for (const Modulator& modulator : system.modulators) {
    drives.push_back(modulator.drive);
    most_edges = std::max(most_edges, modulator.most_edges);
  }
  if (!passes_samples(system)) return;
  most_edges = 1;
  size = sampled_edge;
  sampled.resize(system.feedback.size());
  for (const Sampler& sampler : system.samplers) {
    if (!sampler.coming) continue;
    drives.push_back(sampler.drive);
    const auto [first, count] = sampler.reads;
    std::copy_n(system.feedback.begin() + first, count, sampled.begin() + first);
  }
}

}  // namespace faultline::engine
