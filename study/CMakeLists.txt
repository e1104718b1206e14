find_package(yaml-cpp REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)

faultline_layer(study)
target_link_libraries(faultline_study PUBLIC faultline_models faultline_output Threads::Threads
                      PRIVATE yaml-cpp nlohmann_json::nlohmann_json)
