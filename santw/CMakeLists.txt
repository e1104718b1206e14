find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_library(CSDP_LIBRARY sdp REQUIRED)

# Debian's liblapack.so.3 is whichever implementation is installed. OpenBLAS starts threads with every process, and its
# rounding, and so the designed gains, depend on the processor. So the reference libraries are taken from their own
# folders, which also serves CSDP and Clp.
set(system_libraries /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE})
find_library(FAULTLINE_LAPACK NAMES liblapack.so.3 lapack HINTS ${system_libraries}/lapack REQUIRED)
find_library(FAULTLINE_BLAS NAMES libblas.so.3 blas HINTS ${system_libraries}/blas REQUIRED)

faultline_layer(santw)
target_link_libraries(faultline_santw PUBLIC faultline_base Eigen3::Eigen
                      PRIVATE ${CSDP_LIBRARY} ${LAPACKE_LIBRARY}
                              -Wl,--push-state,--no-as-needed ${FAULTLINE_LAPACK} ${FAULTLINE_BLAS} -Wl,--pop-state)
