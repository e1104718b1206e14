#pragma once

#include <sundials/sundials_context.h>
#include <sundials/sundials_linearsolver.h>
#include <sundials/sundials_matrix.h>
#include <sundials/sundials_nvector.h>

#include <exception>
#include <memory>
#include <new>
#include <string>
#include <type_traits>

#include "engine/solvers/integrator.hpp"

namespace faultline::engine {

struct SundialsDeleter {
  void operator()(SUNContext context) const { SUNContext_Free(&context); }
  void operator()(N_Vector vector) const { N_VDestroy(vector); }
  void operator()(SUNMatrix matrix) const { SUNMatDestroy(matrix); }
  void operator()(SUNLinearSolver solver) const { SUNLinSolFree(solver); }
};

template <class Handle>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, SundialsDeleter>;

/// SUNDIALS' constructors report failure with a null pointer.
template <class Handle>
Owned<Handle> own(Handle handle) {
  if (handle == nullptr) throw std::bad_alloc();
  return Owned<Handle>(handle);
}

/// What CVODE and IDA share. Both start afresh at every instant, and count time from it, so that a late instant
/// is resolved as finely as an early one.
class SundialsIntegrator : public Integrator {
 public:
  explicit SundialsIntegrator(const Problem& problem);

  double* drives() final { return drives_.data(); }
  void load(double time, const Topology& topology, const double* storage) final;
  void save(double* storage) final;
  double step(double until, std::span<const Edge> edges) final;
  void rewind(double time) final;
  void read_now(Group group, double* values) final;
  void read_at(Group group, double time, double* values) final;
  void trace(Group group, double from, double to, Trace& trace) final;

 protected:
  /// The absolute tolerance is rtol times this share of a quantity's typical size.
  static constexpr double absolute_share = 0.1;
  /// In units of the system's resolution: an eighth of a cycle, so that no step passes over a source's whole swing.
  static constexpr double longest_step = 100;

  /// Prepares for a new topology.
  virtual void configure() = 0;
  /// Sets the solution vector from the storage, the controllers' states and the drives.
  virtual void gather(const double* storage, const double* states, double* y) = 0;
  /// The reverse, with the drives in `inputs_`.
  virtual void scatter(const double* y, double* storage) = 0;
  /// Reads probes from a solution vector, with the drives in `inputs_`.
  virtual void probe(Group group, const double* y, double* values) = 0;
  /// Starts from `y_` at local time 0, to stop at `duration`.
  virtual void restart(double duration) = 0;
  /// One step; returns the local time reached.
  virtual double take_step(double duration) = 0;
  virtual void interpolate(double local_time, N_Vector y) = 0;

  /// Allocates the solution vectors. The controllers' states come first in them.
  void resize(int size);
  Owned<N_Vector> make_vector(int size) const;
  /// Sets `inputs_` to the drives at a local time, with the links' voltages in `states`.
  void set_inputs(double local_time, const double* states);
  /// Runs the continuous controllers on `feedback_`. They write their drives into `inputs_`.
  void control(double local_time, const double* y, double* rates);
  void control(const Continuous& controller, double local_time, const double* y, double* rates);
  /// set_inputs, probe and control.
  void evaluate(double local_time, const double* y, double* rates);

  /// Throws if a SUNDIALS call failed.
  void check(int flag);
  static void keep_message(int code, const char* module, const char* function, char* message, void* self);
  /// Runs the body of a callback. No exception may pass through SUNDIALS' C code.
  template <class Body>
  int guarded(const Body& body) noexcept {
    try {
      body();
      return 0;
    } catch (...) {
      failure_ = std::current_exception();
      return -1;
    }
  }

  const Problem& problem_;
  const System& system_;
  std::vector<Continuous> continuous_;  ///< the controllers, then the links
  const Topology* topology_ = nullptr;
  Owned<SUNContext> context_;
  Owned<N_Vector> y_;
  AlignedVector inputs_, feedback_;
  std::vector<double> rates_;

 private:
  void prepare();
  void refuse_algebraic_loop();
  void stop_at(double time, const double* y);
  void read(Group group, double local_time, const double* y, double* values);

  AlignedVector drives_;               // at the present instant
  std::vector<double> origin_drives_;  // at the start of the last stretch
  AlignedVector storage_;
  Owned<N_Vector> inside_;
  double origin_ = 0;
  double now_ = 0;
  double reached_ = 0;  // local
  bool at_instant_ = true;
  bool stepped_ = false;
  long steps_ = 0;
  std::string message_;
  std::exception_ptr failure_;
};

}  // namespace faultline::engine
