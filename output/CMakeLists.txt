# Debian's shared HDF5 loads curl and TLS for a driver that we never use, which doubles the program's start-up time.
find_path(FAULTLINE_HDF5_INCLUDE hdf5.h PATH_SUFFIXES hdf5/serial REQUIRED)
find_library(FAULTLINE_HDF5_LIBRARY NAMES libhdf5_serial.a libhdf5.a hdf5 NAMES_PER_DIR REQUIRED)
find_library(FAULTLINE_SZIP_LIBRARY sz REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(ZIP REQUIRED IMPORTED_TARGET libzip)

faultline_layer(output)
target_include_directories(faultline_output SYSTEM PRIVATE ${FAULTLINE_HDF5_INCLUDE})
target_link_libraries(faultline_output PUBLIC faultline_base
                      PRIVATE ${FAULTLINE_HDF5_LIBRARY} ${FAULTLINE_SZIP_LIBRARY} ZLIB::ZLIB Threads::Threads
                              PkgConfig::ZIP ${CMAKE_DL_LIBS})

# Embeds text files into the library, for output/embedded.hpp.
find_package(nlohmann_json 3.11 REQUIRED)
find_path(FAULTLINE_DYGRAPHS dygraph.min.js PATH_SUFFIXES share/javascript/dygraphs lib/node_modules/dygraphs/dist REQUIRED)
file(GLOB assets CONFIGURE_DEPENDS report/*.js report/*.css firmware/templates/* ../models/laws/*.[ch] ../models/plugin/real_code.h)
list(APPEND assets ${FAULTLINE_DYGRAPHS}/dygraph.min.js ${FAULTLINE_DYGRAPHS}/dygraph.min.css)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
set(EMBEDDED_FILES "")
foreach(asset ${assets})
  get_filename_component(name ${asset} NAME)
  file(READ ${asset} text)
  string(REGEX REPLACE "/[/*]# sourceMappingURL=[^\n]*" "" text "${text}")
  string(APPEND EMBEDDED_FILES "  if (name == \"${name}\") return R\"embedded(${text})embedded\";\n")
endforeach()
configure_file(embedded.cpp.in embedded.cpp @ONLY)
target_sources(faultline_output PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp PROPERTIES COMPILE_OPTIONS
                            "-Wno-overlength-strings;-Wno-trigraphs")
target_link_libraries(faultline_output PRIVATE nlohmann_json::nlohmann_json)
