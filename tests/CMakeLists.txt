find_package(Catch2 REQUIRED)
include(Catch)

add_library(test_main INTERFACE)
target_compile_definitions(test_main INTERFACE FAULTLINE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           FAULTLINE_CATCH_MAJOR=${Catch2_VERSION_MAJOR})
if(Catch2_VERSION_MAJOR GREATER_EQUAL 3)
  target_link_libraries(test_main INTERFACE Catch2::Catch2WithMain)
else()
  add_library(catch_main STATIC main.cpp)
  target_link_libraries(catch_main PUBLIC Catch2::Catch2 faultline_options)
  target_link_libraries(test_main INTERFACE catch_main)
endif()

# One Catch2 program for each layer that has a folder here.
foreach(layer base santw engine output models input study)
  file(GLOB sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_tests ${sources})
    target_link_libraries(${layer}_tests PRIVATE test_main faultline_${layer})
    catch_discover_tests(${layer}_tests TEST_PREFIX "${layer}: ")
  endif()
endforeach()

# The program as users run it, checked with h5py, SciPy and ngspice. Debian's packages serve the system's Python.
find_program(FAULTLINE_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS program/test_*.py)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME "program: ${name}" COMMAND ${FAULTLINE_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${script})
  set_tests_properties("program: ${name}" PROPERTIES ENVIRONMENT FAULTLINE_BUILD=${PROJECT_BINARY_DIR})
endforeach()
