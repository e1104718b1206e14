find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_library(LAPACK_LIBRARY lapack REQUIRED)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_library(CSDP_LIBRARY sdp REQUIRED)

faultline_layer(santw)
target_link_libraries(faultline_santw PUBLIC faultline_base Eigen3::Eigen
                      PRIVATE ${CSDP_LIBRARY} ${LAPACKE_LIBRARY} ${LAPACK_LIBRARY})
