find_package(yaml-cpp REQUIRED)
find_package(nlohmann_json REQUIRED)

faultline_layer(input)
target_link_libraries(faultline_input PUBLIC faultline_models faultline_output
                      PRIVATE yaml-cpp nlohmann_json::nlohmann_json)
