find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CLP REQUIRED IMPORTED_TARGET clp)
# pkg-config cannot read conda-forge's coinutils.pc, and then leaves that library out.
find_library(COINUTILS_LIBRARY CoinUtils REQUIRED)
target_link_libraries(PkgConfig::CLP INTERFACE ${COINUTILS_LIBRARY})

pkg_check_modules(NLOPT REQUIRED IMPORTED_TARGET nlopt)
find_path(SPECTRA_INCLUDE_DIR Spectra/GenEigsSolver.h REQUIRED)

faultline_layer(study)
target_include_directories(faultline_study SYSTEM PRIVATE ${SPECTRA_INCLUDE_DIR})
target_link_libraries(faultline_study PUBLIC faultline_input nlohmann_json::nlohmann_json
                      PRIVATE PkgConfig::CLP PkgConfig::NLOPT)
