#pragma once

#include "santw/methods/requirements.hpp"
#include "santw/methods/settings.hpp"

/// The design problems, as generalized plants.
namespace faultline::santw {

/// Equations 5 and 6: from [y-hat; u_c; u_my] to [W1 (y-hat - y); W2 u_my; y-hat - y]. For the closed-loop objective
/// the nominal controller is in place, and the loop's disturbance stands for u_c.
GeneralizedPlant state_only_plant(const Loop& loop, const Weights& weights);

/// Equation 10 as the same plant: its norm is below 1 exactly if the inequality holds with this gamma1.
GeneralizedPlant attenuation_plant(const Loop& loop, const Weights& weights, double gamma1);

/// Equation 20, corrected: from [y-hat; e; u-hat; u_my; u_mu] to [Wy (y-hat - y); Wu (u-hat - u); the weighted
/// actions; y-hat - y; u-hat - u]. Without the actions among the outputs the problem is singular.
GeneralizedPlant joint_plant(const Loop& loop, const Weights& weights);

/// The real loop with its outputs saturated, for a joint compensator. Its first channel is from the disturbance to the
/// weighted saturation error, and its second is the sensitivity, bounded by `sensitivity`. The third, from y-hat to
/// the weighted action, is bounded by 1 unless that weight is zero.
Requirement limiting_requirement(const Loop& loop, const Weights& weights, double sensitivity);

/// The same for saturated inputs: from the reference to the input's saturation error, then that loop's sensitivity,
/// then the gain from u-hat to u_mu.
Requirement unwinding_requirement(const Loop& loop, double sensitivity, double largest_gain);

/// The circle criterion with a margin, over the `channels` of [y; u], whose multipliers are numbered by `groups`.
Requirement circle_requirement(const Loop& loop, const std::vector<Index>& channels, const std::vector<Index>& groups,
                               const Scales& scales);

/// The poles with this pattern frozen.
Requirement pattern_requirement(const Loop& loop, const Pattern& pattern);

/// The closed loop's block for that channel.
StateSpace closed_channel(const Requirement& requirement, size_t channel, const StateSpace& compensator);

}  // namespace faultline::santw
