cmake_minimum_required(VERSION 3.18)
project(boxmom VERSION 1.0.0 LANGUAGES C)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Assertions guard invariants outside the hot loops, so they stay on.
set(CMAKE_C_FLAGS_RELEASE "-O3 -g1")

option(BOXMOM_WERROR "Treat warnings as errors" OFF)
add_compile_options(-Wall -Wextra $<$<BOOL:${BOXMOM_WERROR}>:-Werror> -fopenmp-simd -fno-math-errno
                    $<$<C_COMPILER_ID:GNU>:-fcx-fortran-rules> -ffp-contract=fast)

find_package(MPI REQUIRED COMPONENTS C)
set(libraries MPI::MPI_C m)
foreach(names IN ITEMS "scalapack-openmpi|scalapack" lapacke "openblas|blas" fftw3_mpi fftw3 netcdf
                       yaml dmumps zmumps umfpack)
  string(REPLACE "|" ";" names "${names}")
  list(GET names -1 name)
  find_library(LIBRARY_${name} NAMES ${names} REQUIRED)
  list(APPEND libraries ${LIBRARY_${name}})
endforeach()

file(GLOB core_sources CONFIGURE_DEPENDS src/*/*.c)
list(FILTER core_sources EXCLUDE REGEX "/src/cli/[^/]*$")
add_library(boxmom_core STATIC ${core_sources})
target_include_directories(boxmom_core PUBLIC src include)
target_compile_definitions(boxmom_core PUBLIC _GNU_SOURCE BOXMOM_VERSION="${PROJECT_VERSION}")
target_link_libraries(boxmom_core PUBLIC ${libraries})

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.c)
if(cli_sources)
  add_executable(boxmom ${cli_sources})
  target_link_libraries(boxmom PRIVATE boxmom_core)
endif()

include(CTest)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
