find_path(INCLUDE_cmocka cmocka.h REQUIRED)
file(GLOB unit_tests CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS unit_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_include_directories(${name} SYSTEM PRIVATE ${INCLUDE_cmocka})
  target_compile_definitions(${name} PRIVATE TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${name} PRIVATE boxmom_core ${LIBRARY_cmocka})
  add_test(NAME unit/${name} COMMAND ${name})
endforeach()
target_sources(test_fuzz_cases PRIVATE fuzz/targets.c)

file(GLOB benchmarks CONFIGURE_DEPENDS bench/*.c)
foreach(source IN LISTS benchmarks)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE boxmom_core)
endforeach()

set(BOXMOM_PYTHON ${PROJECT_SOURCE_DIR}/.venv/bin/python CACHE FILEPATH
    "A Python with tests/requirements.txt and postproc installed")

# One test per file. CTest calls it skipped if all its cases are; tests/run.sh lists the others.
function(add_pytest_files group folder)
  file(GLOB files CONFIGURE_DEPENDS ${folder}/test_*.py)
  foreach(file IN LISTS files)
    get_filename_component(name ${file} NAME_WE)
    add_test(NAME ${group}/${name}
             COMMAND ${BOXMOM_PYTHON} -m pytest -q -rfEs -p no:cacheprovider ${file})
    set_tests_properties(${group}/${name} PROPERTIES SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in ")
  endforeach()
endfunction()
add_pytest_files(system ${CMAKE_CURRENT_SOURCE_DIR}/system)
add_pytest_files(postproc ${PROJECT_SOURCE_DIR}/postproc/tests)

set(environment BOXMOM_PROGRAM=${PROJECT_BINARY_DIR}/boxmom)
if(BOXMOM_SANITIZE)
  target_sources(boxmom_core PRIVATE leak_check.c)
  list(APPEND environment BOXMOM_SANITIZED=1 UBSAN_OPTIONS=print_stacktrace=1
       ASAN_OPTIONS=allocator_may_return_null=1 LSAN_OPTIONS=print_suppressions=0)
endif()
get_directory_property(tests TESTS)
set_tests_properties(${tests} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
list(FILTER tests INCLUDE REGEX "^unit/|^system/test_(formats|formulas|sonnet)$")
set_tests_properties(${tests} PROPERTIES LABELS quick)
# The longest tests start first, so that no core waits at the end.
set_tests_properties(system/test_slurm system/test_adaptive PROPERTIES COST 1000)

# The library is tested under a caller's locale with a decimal comma. Few machines have one built.
if(EXISTS /usr/share/i18n/locales/de_DE)
  add_custom_command(OUTPUT de_DE.UTF-8/LC_NUMERIC COMMAND localedef -i de_DE -f UTF-8 ./de_DE.UTF-8)
  add_custom_target(german_locale ALL DEPENDS de_DE.UTF-8/LC_NUMERIC)
  set_property(TEST unit/test_library APPEND PROPERTY ENVIRONMENT LOCPATH=${CMAKE_CURRENT_BINARY_DIR})
endif()
