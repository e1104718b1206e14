// BDF on the reduced ODE. The solution vector is the controllers' states, then the network's.
#include <cvode/cvode.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "engine/solvers/reduced_model.hpp"
#include "engine/solvers/sundials_integrator.hpp"

namespace faultline::engine {
namespace {

class CvodeIntegrator final : public SundialsIntegrator {
 public:
  using SundialsIntegrator::SundialsIntegrator;

 private:
  struct Free {
    void operator()(void* memory) const { CVodeFree(&memory); }
  };

  void configure() override {
    model_.emplace(*topology_);
    network_ = model_->size() - model_->drives;
    network_rates_ = pack(model_->dynamics.bottomRows(network_));
    outputs_ = {};
    z_.assign(padded(model_->size()) + panel_rows, 0);
    result_.assign(padded(std::max(network_, system_.circuit.storage_size())), 0);

    const int size = std::max(1, system_.states + network_);  // CVODE needs a state even where a circuit has none
    memory_.reset(CVodeCreate(CV_BDF, context_.get()));
    if (!memory_) throw std::bad_alloc();
    void* cvode = memory_.get();
    resize(size);
    matrix_ = own(SUNDenseMatrix(size, size, context_.get()));
    solver_ = own(SUNLinSol_Dense(y_.get(), matrix_.get(), context_.get()));
#if SUNDIALS_VERSION_MAJOR < 7
    check(CVodeSetErrHandlerFn(cvode, keep_message, static_cast<SundialsIntegrator*>(this)));
#endif
    check(CVodeInit(cvode, right_side, 0, y_.get()));
    check(CVodeSetUserData(cvode, this));
    check(CVodeSVtolerances(cvode, problem_.rtol, tolerances(size).get()));
    check(CVodeSetLinearSolver(cvode, solver_.get(), matrix_.get()));
    // With continuous controllers, which saturate, CVODE's own difference quotients serve.
    if (continuous_.empty()) check(CVodeSetJacFn(cvode, jacobian));
    // A first step from a state at rest may have to shrink by many decades.
    check(CVodeSetMaxErrTestFails(cvode, 30));
    check(CVodeSetMaxStep(cvode, longest_step * system_.resolution));
  }

  Owned<N_Vector> tolerances(int size) const {
    const std::vector<double> scales = system_.storage_scales();
    double smallest = never;
    for (std::size_t k = 0; k < scales.size(); ++k)
      if (topology_->mass()[k] > 0) smallest = std::min(smallest, std::sqrt(topology_->mass()[k]) * scales[k]);
    Owned<N_Vector> vector = make_vector(size);
    N_VConst(absolute_share * problem_.rtol, vector.get());
    std::fill_n(N_VGetArrayPointer(vector.get()) + system_.states, network_, absolute_share * problem_.rtol * smallest);
    return vector;
  }

  const double* stack(const double* y) {
    std::copy_n(y + system_.states, network_, std::ranges::copy(inputs_, z_.begin()).out);
    return z_.data();
  }

  void gather(const double* storage, const double* states, double* y) override {
    model_->to_state.multiply(0, storage, result_.data());
    std::copy_n(result_.data(), network_, std::copy_n(states, system_.states, y));
  }

  void scatter(const double* y, double* storage) override { model_->to_storage.multiply(0, stack(y), storage); }

  void probe(Group group, const double* y, double* values) override {
    if (problem_.probes[group].rows() == 0) return;
    if (outputs_[group].empty()) outputs_[group] = pack(model_->outputs(problem_.probes[group]));
    outputs_[group].multiply(0, stack(y), values);
  }

  void restart(double duration) override {
    check(CVodeReInit(memory_.get(), 0, y_.get()));
    check(CVodeSetStopTime(memory_.get(), duration));
  }

  double take_step(double duration) override {
    double reached = 0;
    check(CVode(memory_.get(), std::min(duration, system_.resolution), y_.get(), &reached, CV_ONE_STEP));
    return reached;
  }

  void interpolate(double local_time, N_Vector y) override {
    double last = 0;
    double end = 0;
    check(CVodeGetLastStep(memory_.get(), &last));
    check(CVodeGetCurrentTime(memory_.get(), &end));
    check(CVodeGetDky(memory_.get(), std::clamp(local_time, end - last, end), 0, y));
  }

  static int right_side(double time, N_Vector y, N_Vector rates, void* user) {
    auto& self = *static_cast<CvodeIntegrator*>(user);
    return self.guarded([&] {
      double* out = N_VGetArrayPointer(rates);
      out[0] = 0;
      self.evaluate(time, N_VGetArrayPointer(y), out);
      self.network_rates_.multiply(0, self.stack(N_VGetArrayPointer(y)), self.result_.data());
      std::copy_n(self.result_.data(), self.network_, out + self.system_.states);
    });
  }

  static int jacobian(double /*time*/, N_Vector /*y*/, N_Vector /*rates*/, SUNMatrix matrix, void* user,
                      N_Vector /*work1*/, N_Vector /*work2*/, N_Vector /*work3*/) {
    const auto& self = *static_cast<CvodeIntegrator*>(user);
    Eigen::Map<Eigen::MatrixXd>(SUNDenseMatrix_Data(matrix), self.network_, self.network_) =
        self.model_->dynamics.bottomRightCorner(self.network_, self.network_);
    return 0;
  }

  std::optional<ReducedModel> model_;
  int network_ = 0;
  PackedMatrices network_rates_;
  std::array<PackedMatrices, group_count> outputs_;
  AlignedVector z_, result_;
  Owned<SUNMatrix> matrix_;
  Owned<SUNLinearSolver> solver_;
  std::unique_ptr<void, Free> memory_;
};

}  // namespace

std::unique_ptr<Integrator> make_cvode_integrator(const Problem& problem) {
  return std::make_unique<CvodeIntegrator>(problem);
}

}  // namespace faultline::engine
