#pragma once

#include <array>
#include <string>
#include <vector>

#include "models/assembly.hpp"

namespace faultline::models {

/// A source's phasors over time, with its events and sags. They turn at the initial frequency.
class SourceWaveform final : public Rotation {
 public:
  /// Positive sequence, negative sequence and zero sequence.
  using Sequences = std::array<Complex, 3>;

  SourceWaveform(const Component& source, Assembly& assembly);

  double voltage() const { return voltage_; }
  double omega() const { return stages_.front().omega; }
  bool balanced() const;
  /// Whether the phasors are constant between breaks.
  bool stepwise() const;

  double angle(double time) const override;
  double omega(double time) const override;
  double acceleration(double time) const override { return stage(time).acceleration; }
  bool live(double time) const override { return stage(time).peak > 0; }
  /// The phasors at `time`, by the formulas that hold at `within`. Before time 0 nothing has happened yet.
  Sequences at(double time, double within) const;
  /// The next time at which the formulas change, or sooner if one cubic would not follow them to 1e-10.
  double next_break(double time) const;

 private:
  struct Stage {
    double start, peak, phase;
    double drift;  ///< the angle gained on the initial frequency by `start`
    double omega, acceleration;
  };
  struct Sag {
    double start, end;
    std::string phases;
    double phase_jump;
    std::vector<std::pair<double, double>> profile;  ///< time and retained voltage
  };

  const Stage& stage(double time) const;
  double drift(const Stage& stage, double time) const;
  void add_sag(const Component& sag, Assembly& assembly);

  double voltage_;
  std::vector<Stage> stages_;
  std::vector<Sag> sags_;
  std::vector<double> breaks_;
};

}  // namespace faultline::models
