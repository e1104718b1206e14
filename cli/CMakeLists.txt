find_package(CLI11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main.cpp$")
add_library(faultline_cli STATIC ${sources})
target_link_libraries(faultline_cli PUBLIC faultline_study PRIVATE CLI11::CLI11)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_executable(faultline main.cpp)
target_link_libraries(faultline PRIVATE faultline_cli)
# The program looks for grid-code profiles beside itself, and else in ../share/faultline.
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/profiles ${PROJECT_BINARY_DIR}/profiles SYMBOLIC)

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS CXX)
if(MPI_CXX_FOUND)
  add_executable(faultline-mpi mpi/main.cpp)
  target_link_libraries(faultline-mpi PRIVATE faultline_cli MPI::MPI_CXX)
endif()
