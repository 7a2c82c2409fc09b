# find_package(boxmom) defines the target boxmom::boxmom. The project must enable the language C.
include(CMakeFindDependencyMacro)
find_dependency(MPI COMPONENTS C)
include(${CMAKE_CURRENT_LIST_DIR}/boxmom-targets.cmake)
