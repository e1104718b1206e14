# Debian's shared HDF5 loads curl and TLS for a driver that we never use, which doubles the program's start-up time.
find_path(FAULTLINE_HDF5_INCLUDE hdf5.h PATH_SUFFIXES hdf5/serial REQUIRED)
find_library(FAULTLINE_HDF5_LIBRARY NAMES libhdf5_serial.a libhdf5.a hdf5 REQUIRED)
find_library(FAULTLINE_SZIP_LIBRARY sz REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Threads REQUIRED)

faultline_layer(output)
target_include_directories(faultline_output SYSTEM PRIVATE ${FAULTLINE_HDF5_INCLUDE})
target_link_libraries(faultline_output PUBLIC faultline_base
                      PRIVATE ${FAULTLINE_HDF5_LIBRARY} ${FAULTLINE_SZIP_LIBRARY} ZLIB::ZLIB Threads::Threads
                              ${CMAKE_DL_LIBS})
