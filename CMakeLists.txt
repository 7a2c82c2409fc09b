cmake_minimum_required(VERSION 3.18)
project(boxmom VERSION 1.1.0 LANGUAGES C
        DESCRIPTION "Method-of-moments frequency sweeps of multilayer boards in a metal box")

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

option(BOXMOM_WERROR "Treat warnings as errors" $ENV{BOXMOM_WERROR})
add_compile_options(-Wall -Wextra $<$<BOOL:${BOXMOM_WERROR}>:-Werror> -fopenmp-simd -fno-math-errno
                    $<$<C_COMPILER_ID:GNU>:-fcx-fortran-rules> -ffp-contract=fast)

option(BOXMOM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
if(BOXMOM_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
  add_compile_options(${sanitizers} -O2 -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(${sanitizers})
endif()

include(src/packaging/dependencies.cmake)

file(GLOB core_sources CONFIGURE_DEPENDS src/*/*.c)
list(FILTER core_sources EXCLUDE REGEX "/src/cli/[^/]*$")
add_library(boxmom_objects OBJECT ${core_sources})
target_include_directories(boxmom_objects PUBLIC src include)
target_include_directories(boxmom_objects SYSTEM PUBLIC ${include_folders})
target_compile_definitions(boxmom_objects PUBLIC _GNU_SOURCE BOXMOM_VERSION="${PROJECT_VERSION}")
set_source_files_properties(src/external/linalg.c PROPERTIES COMPILE_DEFINITIONS "${blas_definitions}")
target_link_libraries(boxmom_objects PUBLIC ${libraries} MPI::MPI_C m)

# The program and the unit tests reach inside the library, so they link it statically.
add_library(boxmom_core STATIC)
target_link_libraries(boxmom_core PUBLIC boxmom_objects)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.c)
if(cli_sources)
  add_executable(boxmom ${cli_sources})
  target_link_libraries(boxmom PRIVATE boxmom_core)
  include(src/packaging/install.cmake)
endif()

find_library(LIBRARY_cmocka cmocka)
include(CMakeDependentOption)
cmake_dependent_option(BOXMOM_TESTS "Build the tests" ON LIBRARY_cmocka OFF)
if(BOXMOM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
