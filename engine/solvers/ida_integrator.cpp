// BDF on the topology's sparse equations, with KLU. The solution vector is the controllers' states, the storage,
// the unknowns and the drives of continuous controllers. The system has index 1 and its consistent start is one
// linear solve, so IDACalcIC is not needed.
#include <ida/ida.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <algorithm>
#include <cmath>

#include "engine/solvers/sundials_integrator.hpp"

namespace faultline::engine {
namespace {

class IdaIntegrator final : public SundialsIntegrator {
 public:
  explicit IdaIntegrator(const Problem& problem)
      : SundialsIntegrator(problem),
        stored_(system_.circuit.storage_size()),
        unknowns_(system_.circuit.unknowns()),
        storage_at_(system_.states),
        unknowns_at_(storage_at_ + stored_),
        size_(unknowns_at_ + unknowns_),
        place_of_drive_(inputs_.size(), -1),
        values_(unknowns_ + inputs_.size()),
        drive_rates_(drive_rates(system_.circuit)),
        input_rates_(inputs_.size()) {
    for (const Continuous& controller : continuous_)
      for (const Drive& drive : controller.drives)
        for (const int k : {drive.offset, drive.offset + 1}) place_of_drive_[k] = size_++;
    resize(size_);
    slopes_ = make_vector(size_);
  }

 private:
  struct Free {
    void operator()(void* memory) const { IDAFree(&memory); }
  };

  void configure() override {
    list_network_entries();
    const auto entries = jacobian_entries(0, 1, N_VGetArrayPointer(y_.get()));
    memory_.reset(IDACreate(context_.get()));
    if (!memory_) throw std::bad_alloc();
    void* ida = memory_.get();
    matrix_ = own(SUNSparseMatrix(size_, size_, std::ssize(entries), CSC_MAT, context_.get()));
    solver_ = own(SUNLinSol_KLU(y_.get(), matrix_.get(), context_.get()));
    check(SUNLinSol_KLUSetOrdering(solver_.get(), 0));  // AMD: COLAMD fills in badly round a collector bus
#if SUNDIALS_VERSION_MAJOR < 7
    check(IDASetErrHandlerFn(ida, keep_message, static_cast<SundialsIntegrator*>(this)));
#endif
    check(IDAInit(ida, residual, 0, y_.get(), slopes_.get()));
    check(IDASetUserData(ida, this));
    check(IDASVtolerances(ida, problem_.rtol, tolerances().get()));
    check(IDASetLinearSolver(ida, solver_.get(), matrix_.get()));
    check(IDASetJacFn(ida, jacobian));
    // Probes are solved afresh from the storage, so the error test need not cover the algebraic unknowns.
    const Owned<N_Vector> differential = make_vector(size_);
    std::fill_n(N_VGetArrayPointer(differential.get()), unknowns_at_, 1);
    check(IDASetId(ida, differential.get()));
    check(IDASetSuppressAlg(ida, SUNTRUE));
    check(IDASetMaxErrTestFails(ida, 30));
    check(IDASetMaxConvFails(ida, 30));
    check(IDASetMaxStep(ida, longest_step * system_.resolution));
  }

  Owned<N_Vector> tolerances() const {
    Owned<N_Vector> vector = make_vector(size_);
    double* scale = N_VGetArrayPointer(vector.get());
    std::fill_n(scale, storage_at_, absolute_share);
    std::ranges::transform(system_.storage_scales(), scale + storage_at_, [](double s) { return absolute_share * s; });
    // Only Newton's iteration looks at the rest. Its rounding, through a large resistance, must not fail it.
    std::fill(scale + unknowns_at_, scale + size_, 1e3 * std::max(system_.voltage_scale, system_.current_scale));
    N_VScale(problem_.rtol, vector.get(), vector.get());
    return vector;
  }

  /// Where a column of [x; w] stands in the solution vector, or -1 for a drive that is a known function of time.
  int place(int column) const {
    return column < unknowns_ ? unknowns_at_ + column : place_of_drive_[column - unknowns_];
  }

  void list_network_entries() {
    network_entries_.clear();
    const auto add = [&](int row, double factor, const SparseRow& entries) {
      for (const auto& [column, weight] : entries)
        if (place(column) >= 0) network_entries_.push_back({row, place(column), factor * weight});
    };
    for (int k = 0; k < stored_; ++k) add(storage_at_ + k, -1, topology_->rates().row(k));
    for (int k = 0; k < unknowns_; ++k) {
      add(unknowns_at_ + k, 1, topology_->balance().row(k));
      if (const int own_storage = topology_->stored()[k]; own_storage >= 0)
        network_entries_.push_back({unknowns_at_ + k, storage_at_ + own_storage, -1});
    }
    for (int k = unknowns_at_ + unknowns_; k < size_; ++k) network_entries_.push_back({k, k, 1});
  }

  /// Fills `values_` and `feedback_` from the solution vector as it stands, consistent or not.
  void unpack(double time, const double* y) {
    set_inputs(time, y);
    std::copy_n(y + unknowns_at_, unknowns_, values_.begin());
    for (std::size_t k = 0; k < inputs_.size(); ++k)
      values_[unknowns_ + k] = place_of_drive_[k] < 0 ? inputs_[k] : y[place_of_drive_[k]];
    if (!continuous_.empty()) problem_.probes[feedback_group].multiply(values_.data(), feedback_.data());
  }

  /// A controller's rates and drives, each with the row in which it is subtracted.
  SparseRow responses(const Continuous& controller, double time, const double* y) {
    control(controller, time, y, rates_.data());
    SparseRow result;
    for (int k = controller.states.first; k < controller.states.first + controller.states.count; ++k)
      result.emplace_back(k, rates_[k]);
    for (const Drive& drive : controller.drives)
      for (const int k : {drive.offset, drive.offset + 1}) result.emplace_back(place_of_drive_[k], inputs_[k]);
    return result;
  }

  /// The network's part is exact; a controller's is a difference quotient in its own few inputs.
  std::vector<Entry<double>> jacobian_entries(double time, double shift, const double* solution) {
    std::vector<Entry<double>> entries = network_entries_;
    for (int k = 0; k < unknowns_at_; ++k) entries.push_back({k, k, shift});
    if (continuous_.empty()) return entries;
    std::vector<double> y(solution, solution + size_);
    unpack(time, y.data());
    for (const Continuous& controller : continuous_) {
      const SparseRow centre = responses(controller, time, y.data());
      const auto vary = [&](double& input, const SparseRow& columns) {
        const double kept = input;
        const double change = 1e-8 * (1 + std::abs(kept));
        input += change;
        const SparseRow moved = responses(controller, time, y.data());
        input = kept;
        for (std::size_t k = 0; k < moved.size(); ++k)
          for (const auto& [column, weight] : columns)
            if (column >= 0)
              entries.push_back({moved[k].first, column, weight * (centre[k].second - moved[k].second) / change});
      };
      for (int k = controller.states.first; k < controller.states.first + controller.states.count; ++k)
        vary(y[k], {{k, 1}});
      for (int k = controller.feedback.first; k < controller.feedback.first + controller.feedback.count; ++k) {
        SparseRow columns = problem_.probes[feedback_group].row(k);
        for (auto& entry : columns) entry.first = place(entry.first);
        vary(feedback_[k], columns);
      }
    }
    return entries;
  }

  void gather(const double* storage, const double* states, double* y) override {
    std::copy_n(storage, stored_, std::copy_n(states, system_.states, y));
    topology_->project(y + storage_at_, inputs_.data());
  }

  void scatter(const double* y, double* storage) override { std::copy_n(y + storage_at_, stored_, storage); }

  void probe(Group group, const double* y, double* values) override {
    if (problem_.probes[group].rows() == 0) return;
    topology_->solve(y + storage_at_, inputs_.data(), values_.data());
    problem_.probes[group].multiply(values_.data(), values);
  }

  void restart(double duration) override {
    double* y = N_VGetArrayPointer(y_.get());
    double* slopes = N_VGetArrayPointer(slopes_.get());
    evaluate(0, y, slopes);
    topology_->solve(y + storage_at_, inputs_.data(), values_.data());
    topology_->rates().multiply(values_.data(), slopes + storage_at_);
    std::copy_n(values_.begin(), unknowns_, y + unknowns_at_);
    for (std::size_t k = 0; k < inputs_.size(); ++k)
      if (place_of_drive_[k] >= 0) y[place_of_drive_[k]] = inputs_[k];
    drive_rates_.multiply(inputs_.data(), input_rates_.data());
    topology_->solve(slopes + storage_at_, input_rates_.data(), values_.data());
    std::copy_n(values_.begin(), unknowns_, slopes + unknowns_at_);
    check(IDAReInit(memory_.get(), 0, y_.get(), slopes_.get()));
    check(IDASetStopTime(memory_.get(), duration));
  }

  double take_step(double duration) override {
    double reached = 0;
    check(IDASolve(memory_.get(), std::min(duration, system_.resolution), &reached, y_.get(), slopes_.get(),
                   IDA_ONE_STEP));
    return reached;
  }

  void interpolate(double local_time, N_Vector y) override {
    double last = 0;
    double end = 0;
    check(IDAGetLastStep(memory_.get(), &last));
    check(IDAGetCurrentTime(memory_.get(), &end));
    check(IDAGetDky(memory_.get(), std::clamp(local_time, end - last, end), 0, y));
  }

  void write_residual(double time, const double* y, const double* slopes, double* out) {
    unpack(time, y);
    control(time, y, out);
    topology_->rates().multiply(values_.data(), out + storage_at_);
    for (int k = 0; k < unknowns_at_; ++k) out[k] = slopes[k] - out[k];
    for (int k = 0; k < unknowns_; ++k) {
      const int own_storage = topology_->stored()[k];
      out[unknowns_at_ + k] =
          topology_->balance().dot(k, values_.data()) - (own_storage < 0 ? 0 : y[storage_at_ + own_storage]);
    }
    for (std::size_t k = 0; k < inputs_.size(); ++k)
      if (place_of_drive_[k] >= 0) out[place_of_drive_[k]] = y[place_of_drive_[k]] - inputs_[k];
  }

  static int residual(double time, N_Vector y, N_Vector slopes, N_Vector out, void* user) {
    auto& self = *static_cast<IdaIntegrator*>(user);
    return self.guarded(
        [&] { self.write_residual(time, N_VGetArrayPointer(y), N_VGetArrayPointer(slopes), N_VGetArrayPointer(out)); });
  }

  static int jacobian(double time, double shift, N_Vector y, N_Vector /*slopes*/, N_Vector /*residual*/,
                      SUNMatrix matrix, void* user, N_Vector /*work1*/, N_Vector /*work2*/, N_Vector /*work3*/) {
    auto& self = *static_cast<IdaIntegrator*>(user);
    return self.guarded([&] {
      const SparseColumns<double> columns(self.size_, self.jacobian_entries(time, shift, N_VGetArrayPointer(y)));
      std::ranges::copy(columns.starts, SUNSparseMatrix_IndexPointers(matrix));
      std::ranges::copy(columns.rows, SUNSparseMatrix_IndexValues(matrix));
      std::ranges::copy(columns.values, SUNSparseMatrix_Data(matrix));
    });
  }

  int stored_;
  int unknowns_;
  int storage_at_;
  int unknowns_at_;
  int size_;
  std::vector<int> place_of_drive_;
  std::vector<double> values_;
  SparseRows drive_rates_;
  std::vector<double> input_rates_;
  std::vector<Entry<double>> network_entries_;
  Owned<N_Vector> slopes_;
  Owned<SUNMatrix> matrix_;
  Owned<SUNLinearSolver> solver_;
  std::unique_ptr<void, Free> memory_;
};

}  // namespace

std::unique_ptr<Integrator> make_ida_integrator(const Problem& problem) {
  return std::make_unique<IdaIntegrator>(problem);
}

}  // namespace faultline::engine
