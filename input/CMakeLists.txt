find_package(yaml-cpp REQUIRED)
find_package(nlohmann_json REQUIRED)
set(yaml $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp>)  # renamed in 0.8

faultline_layer(input)
target_link_libraries(faultline_input PUBLIC faultline_models faultline_output
                      PRIVATE ${yaml} nlohmann_json::nlohmann_json)
