find_package(fmt REQUIRED)
find_package(Iconv REQUIRED)
find_package(Threads REQUIRED)

faultline_layer(base)
target_link_libraries(faultline_base PUBLIC fmt::fmt Threads::Threads PRIVATE Iconv::Iconv)
if(fmt_VERSION VERSION_GREATER_EQUAL 12)
  target_compile_definitions(faultline_base PUBLIC FMT_DEPRECATED_HEAVY_CORE)  # keeps fmt::format in <fmt/core.h>
endif()
target_compile_definitions(faultline_base PRIVATE FAULTLINE_VERSION="${PROJECT_VERSION}")
