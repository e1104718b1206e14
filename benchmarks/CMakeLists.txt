add_executable(yardstick yardstick.cpp)
target_link_libraries(yardstick PRIVATE faultline_options Eigen3::Eigen)
set_target_properties(yardstick PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
