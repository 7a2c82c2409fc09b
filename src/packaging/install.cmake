# The shared library, `cmake --install` and the Debian package.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(here ${CMAKE_CURRENT_LIST_DIR})

add_library(boxmom_shared SHARED $<TARGET_OBJECTS:boxmom_objects>)
target_include_directories(boxmom_shared INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
                                                   $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(boxmom_shared PRIVATE ${libraries} m PUBLIC MPI::MPI_C)
# Hidden visibility does not cover static dependencies, or the resolvers for CPU dispatch.
target_link_options(boxmom_shared PRIVATE LINKER:--version-script=${here}/exports.map
                    $<$<NOT:$<BOOL:${BOXMOM_SANITIZE}>>:LINKER:--no-undefined>)
set_target_properties(boxmom_shared PROPERTIES
  OUTPUT_NAME boxmom EXPORT_NAME boxmom LINK_DEPENDS ${here}/exports.map
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
# An installation keeps using the modules that it was built with.
set_target_properties(boxmom boxmom_shared PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS boxmom)
install(TARGETS boxmom_shared EXPORT boxmom-targets)
install(FILES include/boxmom.h TYPE INCLUDE)
install(FILES docs/boxmom.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(DIRECTORY docs/ TYPE DOC PATTERN *.1 EXCLUDE)
install(DIRECTORY jobs DESTINATION ${CMAKE_INSTALL_DATADIR}/boxmom USE_SOURCE_PERMISSIONS
        PATTERN setup.sh EXCLUDE PATTERN example.sh EXCLUDE)
install(FILES tests/library/sweep.c DESTINATION ${CMAKE_INSTALL_DATADIR}/boxmom)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/boxmom)
write_basic_package_version_file(boxmom-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT boxmom-targets NAMESPACE boxmom:: DESTINATION ${cmake_folder})
install(FILES ${here}/boxmom-config.cmake ${PROJECT_BINARY_DIR}/boxmom-config-version.cmake
        DESTINATION ${cmake_folder})

# The path is relative, because `cmake --install --prefix` chooses the place later.
file(RELATIVE_PATH library_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${here}/boxmom.pc.in boxmom.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/boxmom.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The boxmom project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION electronics)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Computes S-parameters on a laptop or across the ranks of an MPI cluster.
Holds the program, the C library, Slurm scripts and example boards.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
# No library depends on mpirun, and the header includes mpi.h.
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libopenmpi-dev, netcdf-bin")
include(CPack)
