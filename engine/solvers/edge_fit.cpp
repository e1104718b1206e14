#include "engine/solvers/edge_fit.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace faultline::engine {
namespace {

// What one edge of every bridge may leave wrong at the end of a step. The error of a stored value can add up, and
// that of a node's voltage cannot.
constexpr double stored_per_rtol = 30;
constexpr double voltage_per_rtol = 4000;
/// And in what a passed sample reads, at the worst time.
constexpr double sampled_per_rtol = 1000;

constexpr int most_steps = 64;  // in a period
constexpr int parts = 8;        // of a step, between which edges are tried
/// That of a tried edge, which has a share of both axes.
constexpr Complex direction{0.8, 0.6};

double inner(const PolePair& a, const PolePair& b) { return a.weighted({b.real, -b.imag}); }

/// The largest, in pu.
struct Errors {
  double stored = 0, voltage = 0;  ///< at a step's end
  double miss = 0, sampled = 0, recorded = 0;
};

/// What is not a number counts as endless.
void widen(double& largest, double error) { largest = std::isnan(error) ? never : std::max(largest, std::abs(error)); }

class Trial {
 public:
  Trial(const System& system, const EdgedDrives& edged, const NodalModel& model, SparseRows sampled,
        std::optional<SparseRows> recorded)
      : system_(system),
        edged_(edged),
        sampled_(std::move(sampled)),
        recorded_(std::move(recorded)),
        model_(model),
        count_(static_cast<int>(edged.drives.size())),
        bits_(static_cast<int>(std::bit_width(edged.drives.size() - 1))),
        volts_(model.storage_at(), never),
        rest_(system.circuit.storage_size()),
        transforms_(model.transforms()),
        edges_(system.circuit, edged) {
    for (const Element& element : system.circuit.elements()) {
      const double volt = system.voltage_scale * (system.levels.empty() ? 1 : system.levels[element.owner]);
      for (const Term& term : element.across.terms) {
        const int place = term.kind == Unknown::node ? model.place_of(term.index) : model.drives_at() + term.index;
        if (place >= 0 && term.weight != 0) volts_[place] = std::min(volts_[place], volt / std::abs(term.weight));
      }
    }
  }

  /// Tries steps of that length.
  EdgeFit fit(double length) {
    model_.prepare(length, step_);
    model_.prepare(length / parts, part_);
    probe();
    EdgeFit fit{.longest = length, .scales = system_.storage_scales()};
    for (int k = model_.storage_at(); k < model_.transforms(); ++k)
      fit.stored.push_back(bend_of([k](const PolePair* transforms) { return transforms[k]; }));
    for (const Element& element : system_.circuit.elements())
      if (element.storage >= 0 && fit.stored[element.storage].bridge < 0 &&
          element.setting(model_.topology().switches()).c == 0)
        fit.scales[element.storage] *= count_;
    fit.sampled = readout_of(sampled_);
    if (recorded_) fit.recorded = readout_of(*recorded_);
    errors_ = {};
    measure(fit, bits_);  // all bridges together
    measure(fit, 0);      // neighbours against each other
    return fit;
  }

  /// These are of the last `fit`.
  const Errors& errors() const { return errors_; }
  Readout readout_of(const SparseRows& rows) const {
    std::vector<Bend> bends(rows.rows());
    for (int row = 0; row < rows.rows(); ++row)
      bends[row] = bend_of([&](const PolePair* transforms) { return rows.dot(row, transforms); });
    return {rows, bends};
  }

 private:
  double volt(int bridge) const { return volts_[model_.drives_at() + edged_.drives[bridge].offset]; }

  /// What counts as 1 in a row on the transforms: the size of its largest term.
  double unit_of(const SparseRow& row, const EdgeFit& fit) const {
    double unit = std::numeric_limits<double>::min();
    for (const auto& [place, weight] : row)
      unit = std::max(unit, std::abs(weight) * (place < model_.storage_at() ? volts_[place]
                                                                            : fit.scales[place - model_.storage_at()]));
    return unit;
  }

  /// `size` in pu on every bridge, negated where that bit of its number is set.
  std::vector<double> pattern(int bit, Complex size) const {
    std::vector<double> drives(system_.circuit.drive_size());
    for (int k = 0; k < count_; ++k)
      edged_.drives[k].set(drives.data(), ((k >> bit & 1) != 0 ? -1 : 1) * volt(k) * size);
    return drives;
  }

  /// The responses to each pattern, on each axis. The last two are to all bridges alike.
  void probe() {
    probes_.resize(2 * bits_ + 2, transforms_);
    for (int k = 0; k < std::ssize(probes_); ++k)
      model_.solve(step_, rest_.data(), pattern(k / 2, k % 2 == 0 ? Complex(1, 0) : Complex(0, 1)).data(),
                   probes_[k].data());
  }

  /// A value that one bridge dominates takes that bridge's sign in each pattern, which spells its number.
  template <class Read>
  Bend bend_of(const Read& read) const {
    const std::array together{read(probes_[2 * bits_].data()), read(probes_[2 * bits_ + 1].data())};
    const double square = inner(together[0], together[0]) + inner(together[1], together[1]);
    int bridge = 0;
    for (int bit = 0; bit < bits_; ++bit) {
      const double overlap =
          inner(read(probes_[2 * bit].data()), together[0]) + inner(read(probes_[2 * bit + 1].data()), together[1]);
      if (!(std::abs(overlap) > 0.6 * square)) return {};
      if (overlap < 0) bridge |= 1 << bit;
    }
    if (bridge >= count_) return {};
    Bend bend{bridge};
    double scale = 1 / (volt(bridge) * step_.length);
    for (int k = 0; k < 3; ++k) {
      scale /= step_.length;
      for (int axis = 0; axis < 2; ++axis)
        bend.response[k][axis] = scale * together[axis].weighted(pade_polynomial()[k + 1]);
    }
    return bend;
  }

  void measure(const EdgeFit& fit, int bit) {
    const std::vector<double> drives = pattern(bit, edged_.size * direction);
    const std::vector<double> no_drives(drives.size());
    const PolePair part_end = 1 / part_.length * pade_weights(1);
    std::vector<double> truth(transforms_.size());
    std::vector<Edge> edges(count_);
    for (int part = 1; part < parts; ++part) {
      model_.solve(part_, truth.data() + model_.storage_at(), drives.data(), transforms_.data());
      for (std::size_t k = 0; k < truth.size(); ++k) truth[k] = transforms_[k].weighted(part_end);

      for (int k = 0; k < count_; ++k) {
        const int offset = edged_.drives[k].offset;
        edges[k] = {step_.length - part * part_.length, offset, drives[offset], drives[offset + 1]};
      }
      edges_.set(edges, 0, step_.length);
      model_.solve(step_, rest_.data(), no_drives.data(), transforms_.data(), edges_.inputs());
      const StepEdges::Point start = edges_.point(0);
      const PolePair end = edges_.point(step_.length).weights;
      for (int k = 0; k < model_.drives_at(); ++k)
        widen(errors_.voltage, (transforms_[k].weighted(end) - truth[k]) / volts_[k]);
      for (std::size_t k = 0; k < fit.stored.size(); ++k) {
        const PolePair& transform = transforms_[model_.storage_at() + k];
        widen(errors_.stored, (transform.weighted(end) - truth[model_.storage_at() + k]) / fit.scales[k]);
        widen(errors_.miss, edges_.value(transform, fit.stored[k], start) / fit.scales[k]);
      }
      // Until the edge, nothing has happened.
      for (const StepEdges::Point& point : {start, edges_.point(edges.front().time)}) {
        const auto error = [&](const Readout& read, int row) {
          return edges_.value(read.rows.dot(row, transforms_.data()), read.bends[row], point);
        };
        for (int row = 0; row < sampled_.rows(); ++row) widen(errors_.sampled, error(fit.sampled, row));
        for (int row = 0; recorded_ && row < recorded_->rows(); ++row)
          widen(errors_.recorded, error(*fit.recorded, row) / unit_of(recorded_->row(row), fit));
      }
    }
  }

  const System& system_;
  const EdgedDrives& edged_;
  SparseRows sampled_;
  std::optional<SparseRows> recorded_;
  const NodalModel& model_;
  int count_, bits_;
  std::vector<double> volts_;  ///< 1 pu of each node and drive
  std::vector<double> rest_;
  std::vector<PolePair> transforms_;
  std::vector<std::vector<PolePair>> probes_;
  NodalModel::Step step_, part_;
  StepEdges edges_;
  Errors errors_;
};

}  // namespace

std::optional<EdgeFit> fit_edges(const System& system, const EdgedDrives& edged, const NodalModel& model,
                                 const SparseRows& watched, double period, double rtol,
                                 const std::optional<SparseRows>& recorded) {
  const auto gated = [](const Modulator& modulator) { return bool(modulator.gate); };
  if (edged.drives.size() < 2 || !system.links.empty() || std::ranges::any_of(system.modulators, gated) ||
      model.topology().steps_move_charge())
    return std::nullopt;
  std::optional<SparseRows> sampled = model.rows_for(to_rows(system.circuit, edged.sampled));
  if (!sampled) return std::nullopt;
  const auto edges = edged.most_edges * std::ssize(edged.drives);
  Trial trial(system, edged, model, std::move(*sampled), edged.sampled.empty() ? std::nullopt : recorded);
  std::optional<EdgeFit> fit;
  for (int steps = 1; steps <= most_steps && (fit || steps <= edges); steps *= 2) {
    EdgeFit tried = trial.fit(period / steps);
    const Errors& errors = trial.errors();
    if (!fit && errors.stored <= stored_per_rtol * rtol && errors.miss <= miss_per_rtol * rtol &&
        errors.sampled <= sampled_per_rtol * rtol) {
      fit = std::move(tried);
      fit->watched = trial.readout_of(watched);
      if (errors.recorded > voltage_per_rtol * rtol) fit->recorded.reset();
    }
    if (!fit || errors.voltage > voltage_per_rtol * rtol) continue;
    fit->last = period / steps;
    return fit;
  }
  return std::nullopt;
}

}  // namespace faultline::engine
