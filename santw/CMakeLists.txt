find_library(LAPACK_LIBRARY lapack REQUIRED)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_library(BLAS_LIBRARY blas REQUIRED)  # for a static CSDP
find_library(CSDP_LIBRARY sdp REQUIRED)
find_path(CSDP_INCLUDE_DIR csdp/declarations.h REQUIRED)
find_path(LAPACKE_INCLUDE_DIR lapacke.h REQUIRED)

faultline_layer(santw)
target_include_directories(faultline_santw SYSTEM PRIVATE ${CSDP_INCLUDE_DIR} ${LAPACKE_INCLUDE_DIR})
target_link_libraries(faultline_santw PUBLIC faultline_base Eigen3::Eigen
                      PRIVATE ${CSDP_LIBRARY} ${LAPACKE_LIBRARY} ${LAPACK_LIBRARY} ${BLAS_LIBRARY} ${CMAKE_DL_LIBS})
# Only libraries call the routines of these two files, so the linker must be told to take them.
target_link_options(faultline_santw INTERFACE -Wl,--undefined=faultline_blas,--undefined=faultline_lapack)
set_source_files_properties(linear/blas.cpp linear/lapack_helpers.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

# Debian's liblapack.so.3 is whichever implementation is installed. OpenBLAS starts threads with every process, and its
# rounding, and so the designed gains, depend on the processor. So programs load the reference libraries from their own
# folders, before CSDP and Clp can ask for others.
foreach(name lapack blas)
  set(folder /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/${name})
  if(LAPACK_LIBRARY MATCHES "^/usr/lib/" AND EXISTS ${folder}/lib${name}.so.3)
    target_link_options(faultline_santw INTERFACE
                        "-Wl,-rpath,${folder},--push-state,--no-as-needed,${folder}/lib${name}.so.3,--pop-state")
  endif()
endforeach()
