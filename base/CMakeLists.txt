find_package(fmt REQUIRED)

faultline_layer(base)
target_link_libraries(faultline_base PUBLIC fmt::fmt)
target_compile_definitions(faultline_base PRIVATE FAULTLINE_VERSION="${PROJECT_VERSION}")
