find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(CHECK IMPORTED_TARGET check)
endif()
if(NOT CHECK_FOUND)
  message(WARNING "The tests are left out: they need Check and pkg-config, which `tools/install-deps "
                  "test` installs. -DBUILD_TESTING=OFF silences this.")
  return()
endif()

# Unit tests run the library with its assertions on, as every sanitized build has them.
if(NEARPAIR_SANITIZE)
  add_library(nearpair_checked ALIAS nearpair_internal)
else()
  compile_library(nearpair_checked -DNEARPAIR_CHECKED)
  add_library(nearpair_checked STATIC ${library_objects})
  target_include_directories(nearpair_checked INTERFACE ../src/lib ../include)
  target_link_libraries(nearpair_checked INTERFACE OpenMP::OpenMP_C m)
endif()

add_library(test_model STATIC support/model.c support/questions.c support/spaces.c ../src/app/input/synthetic/hard_sets.c)
target_include_directories(test_model PUBLIC . ../src/app)
target_link_libraries(test_model PUBLIC nearpair_checked)
add_library(test_suite STATIC support/suite.c)
target_link_libraries(test_suite PUBLIC test_model PkgConfig::CHECK)

file(GLOB_RECURSE unit_sources CONFIGURE_DEPENDS lib/*_test.c)
foreach(source ${unit_sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_suite)
  add_test(NAME ${name} COMMAND ${name})
  # Tests run more threads than there are cores, so idle ones must not spin.
  set_tests_properties(${name} PROPERTIES LABELS unit ENVIRONMENT OMP_WAIT_POLICY=passive)
endforeach()
target_link_options(allocation_test PRIVATE -Wl,--wrap=array_grow,--wrap=array_free)

add_executable(pinned_answers pinned/answers.c)
target_link_libraries(pinned_answers PRIVATE nearpair_internal)

if(NOT NEARPAIR_PROGRAM)
  return()
endif()

# Outside tools/fuzz these are only compiled, so that they do not rot.
foreach(name operations_fuzz parsers_fuzz)
  if(NEARPAIR_SANITIZE MATCHES fuzzer)
    add_executable(${name} fuzz/${name}.c)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${name} OBJECT fuzz/${name}.c)
  endif()
  target_link_libraries(${name} PRIVATE test_model nearpair_program)
endforeach()

add_library(faults MODULE support/faults.c)
target_link_libraries(faults PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(faults PROPERTIES COMPILE_OPTIONS -fno-sanitize=all LINK_OPTIONS -fno-sanitize=all)

# Debian's Python has Debian's modules; another may be first on the PATH.
find_program(NEARPAIR_TEST_PYTHON python3 HINTS /usr/bin)
file(GLOB_RECURSE e2e_sources CONFIGURE_DEPENDS test_*.py)
foreach(source ${e2e_sources})
  get_filename_component(name ${source} NAME_WE)
  add_test(NAME ${name} COMMAND ${NEARPAIR_TEST_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${source})
  set_tests_properties(${name} PROPERTIES LABELS e2e TIMEOUT 600
                       ENVIRONMENT "NEARPAIR_BUILD=${PROJECT_BINARY_DIR};NEARPAIR_SANITIZE=${NEARPAIR_SANITIZE}")
endforeach()
