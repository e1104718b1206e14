option(FAULTLINE_WERROR "Treat warnings as errors, with the compilers that CI keeps free of them" OFF)
# A newer compiler has new warnings, which must not stop a user's build.
set(werror OFF)
if("${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" MATCHES "^(GNU 12|Clang 14)\\.")
  set(werror ${FAULTLINE_WERROR})
endif()

add_library(faultline_options INTERFACE)
target_include_directories(faultline_options INTERFACE ${PROJECT_SOURCE_DIR})
# Designated initialisers leave defaults out on purpose. Never add -ffast-math: it removes the checks for NaN.
target_compile_options(faultline_options INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
                       $<$<BOOL:${werror}>:-Werror>)

# The library faultline_NAME, from every source file below the calling folder.
function(faultline_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_library(faultline_${name} STATIC ${sources})
  target_link_libraries(faultline_${name} PUBLIC faultline_options)
endfunction()
