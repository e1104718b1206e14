// The routines that stand in for the reference BLAS and LAPACK, against the installed library.
#include <dlfcn.h>

#include <random>
#include <string_view>
#include <vector>

#include "santw/linear/linalg.hpp"
#include "tests/catch.hpp"

using namespace faultline::santw;

namespace {

/// A Fortran routine, in its library's version or in the one that the program uses. None here has more than four texts.
template <class... Arguments>
void call(void* handle, const char* name, Arguments*... arguments) {
  using Routine = void (*)(Arguments * ..., std::size_t, std::size_t, std::size_t, std::size_t);
  reinterpret_cast<Routine>(dlsym(handle, name))(arguments..., 1, 1, 1, 1);
}

/// Debian keeps the reference in a folder of its own. Any other library rounds as it likes.
double allowed_difference() {
  Dl_info found{};
  dladdr(dlsym(RTLD_NEXT, "dgemm_"), &found);
#if defined(__x86_64__)
  if (std::string_view(found.dli_fname).ends_with("/blas/libblas.so.3")) return 0;
#endif
  return 1e-11;
}

Matrix noise(std::mt19937& generator) {
  std::uniform_real_distribution<double> uniform(-1, 1);
  return Matrix::NullaryExpr(45, 45, [&] { return uniform(generator); });
}

}  // namespace

TEST_CASE("products and substitutions round as the reference BLAS does") {
  REQUIRE(dlsym(RTLD_DEFAULT, "dgemm_") != dlsym(RTLD_NEXT, "dgemm_"));
  std::mt19937 generator(1);
  const int m = GENERATE(3, 8, 29);
  const int n = GENERATE(9, 34);
  const double beta = GENERATE(0.0, 1.0, -0.3);
  const int k = 21;
  const int leading = 45;
  const double alpha = -1.7;
  const Matrix a = noise(generator) + 6 * identity(leading);
  const Matrix b = noise(generator);
  const Matrix start = noise(generator);
  const auto compare = [&](const auto& work) {
    Matrix ours = start;
    Matrix theirs = start;
    work(RTLD_DEFAULT, ours.data());
    work(RTLD_NEXT, theirs.data());
    CHECK(ours != start);
    CHECK((ours - theirs).cwiseAbs().maxCoeff() <= allowed_difference());
  };
  for (const char* turn : {"N", "t"}) {
    for (const char* other : {"n", "T"})
      compare([&](void* handle, double* c) {
        call(handle, "dgemm_", turn, other, &m, &n, &k, &alpha, a.data(), &leading, b.data(), &leading, &beta, c,
             &leading);
      });
    for (const char* half : {"U", "L"}) {
      compare([&](void* handle, double* c) {
        call(handle, "dsyrk_", half, turn, &m, &n, &alpha, a.data(), &leading, &beta, c, &leading);
      });
      compare([&](void* handle, double* c) {
        call(handle, "dtrsm_", "L", half, turn, "N", &m, &n, &alpha, a.data(), &leading, c, &leading);
      });
    }
  }
}

TEST_CASE("a complex solve rounds as the reference LAPACK does") {
  std::mt19937 generator(2);
  const int n = GENERATE(1, 2, 7, 40);
  const int columns = 3;
  const auto complex_noise = [&](int width) {
    const ComplexMatrix real = noise(generator);
    return ComplexMatrix((real + Complex(0, 1) * noise(generator)).topLeftCorner(n, width));
  };
  ComplexMatrix a = complex_noise(n);
  ComplexMatrix b = complex_noise(columns);
  const ComplexMatrix ours = solve_complex(a, b);
  std::vector<int> pivots(n);
  int info = 0;
  call(RTLD_NEXT, "zgesv_", &n, &columns, a.data(), &n, pivots.data(), b.data(), &n, &info);
  CHECK((ours - b).cwiseAbs().maxCoeff() <= allowed_difference());
  CHECK_FALSE(solve_complex(ComplexMatrix::Zero(n, n), b).allFinite());
}

TEST_CASE("LAPACK's helpers give what its own do") {
  const auto constant = [](void* handle, char letter) {
    return reinterpret_cast<double (*)(const char*, std::size_t)>(dlsym(handle, "dlamch_"))(&letter, 1);
  };
  for (const char letter : std::string_view("EsBpNRmUlO"))
    CHECK(constant(RTLD_DEFAULT, letter) == constant(RTLD_NEXT, letter));
  const auto length = [](void* handle, double x, double y) {
    return reinterpret_cast<double (*)(const double*, const double*)>(dlsym(handle, "dlapy2_"))(&x, &y);
  };
  for (const double x : {0.0, -0.3, 7.1, 1e-310, -1e300}) {
    for (const double y : {0.0, 0.7, -1e-9, 2e300}) {
      const double theirs = length(RTLD_NEXT, x, y);
      CHECK(std::abs(length(RTLD_DEFAULT, x, y) - theirs) <= allowed_difference() * theirs);
    }
  }
}
