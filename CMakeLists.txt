cmake_minimum_required(VERSION 3.25)
project(faultline VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "EMT simulator and anti-windup designer for grid-connected converters")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

include(CTest)
include(cmake/targets.cmake)

# Asking for version 3.4 would refuse Eigen 5.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen 3.4 or later is needed; ${Eigen3_DIR} has ${Eigen3_VERSION}")
endif()

# Lowest layer first: a folder may link only to those above it in this list.
foreach(layer base santw engine output models input study cli)
  add_subdirectory(${layer})
endforeach()

include(cmake/packaging.cmake)

if(BUILD_TESTING)
  add_subdirectory(benchmarks)
  add_subdirectory(tests)
endif()

option(FAULTLINE_FUZZ "Build the libFuzzer targets; needs Clang" OFF)
if(FAULTLINE_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
