find_package(PkgConfig REQUIRED)
pkg_check_modules(CHECK IMPORTED_TARGET check)
if(NOT CHECK_FOUND)
  message(FATAL_ERROR "The tests need Check (Debian: check). Or configure with -DBUILD_TESTING=OFF.")
endif()

add_library(test_support STATIC support/model.c support/suite.c ../src/io/hard_sets.c)
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC nearpair_internal PkgConfig::CHECK)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*_test.c)
foreach(source ${unit_sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  add_test(NAME ${name} COMMAND ${name})
  # Tests run more threads than there are cores, so idle ones must not spin.
  set_tests_properties(${name} PROPERTIES LABELS unit ENVIRONMENT OMP_WAIT_POLICY=passive)
endforeach()
