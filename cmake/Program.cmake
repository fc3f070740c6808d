# The program. All but its main() is an archive, which tests and fuzzers link too.
find_package(Threads REQUIRED)
find_package(MPI COMPONENTS C)
find_package(HDF5 COMPONENTS C)
find_package(ZLIB)
if(NOT MPI_FOUND OR NOT HDF5_FOUND OR NOT ZLIB_FOUND)
  message(FATAL_ERROR "The program needs MPI, HDF5 and zlib; on Debian, tools/install-deps installs "
                      "them. For the library alone, configure with -DNEARPAIR_PROGRAM=OFF.")
endif()
if(HDF5_VERSION AND HDF5_VERSION VERSION_LESS 1.10.5)
  message(FATAL_ERROR "HDF5 ${HDF5_VERSION} cannot tell which chunks were written; use 1.10.5 or later.")
endif()

option(NEARPAIR_FITS "Read and write FITS tables, if cfitsio is installed" ON)
if(NEARPAIR_FITS)
  find_path(CFITSIO_INCLUDE_DIR fitsio.h PATH_SUFFIXES cfitsio)
  find_library(CFITSIO_LIBRARY cfitsio)
  if(NOT CFITSIO_INCLUDE_DIR OR NOT CFITSIO_LIBRARY)
    message(WARNING "FITS tables will be refused: cfitsio was not found. On Debian, tools/install-deps "
                    "installs it. -DNEARPAIR_FITS=OFF silences this.")
  endif()
endif()

set(build_facts ${PROJECT_BINARY_DIR}/generated/build_facts.h)
add_custom_target(
  nearpair_build_facts BYPRODUCTS ${build_facts} VERBATIM
  COMMAND ${CMAKE_COMMAND} -Dsource=${PROJECT_SOURCE_DIR} -Dheader=${build_facts}
          "-Dcompiler=${CMAKE_C_COMPILER_ID} ${CMAKE_C_COMPILER_VERSION}"
          "-Dflags=${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${build_type}} -ffp-contract=off"
          -P ${PROJECT_SOURCE_DIR}/cmake/BuildFacts.cmake)

file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS src/app/*.c)
list(FILTER program_sources EXCLUDE REGEX "/main\\.c$")
add_library(nearpair_program STATIC ${program_sources})
add_dependencies(nearpair_program nearpair_build_facts)
target_include_directories(nearpair_program PUBLIC src/app PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_include_directories(nearpair_program SYSTEM PRIVATE ${HDF5_C_INCLUDE_DIRS} ${HDF5_INCLUDE_DIRS})
target_compile_options(nearpair_program PRIVATE ${nearpair_warnings})
# GCC joins the two pointers of a span of text in one vector, whose load then waits for both stores.
target_compile_options(nearpair_program PRIVATE -fno-tree-slp-vectorize)
target_link_libraries(nearpair_program PUBLIC nearpair_internal ${HDF5_C_LIBRARIES} MPI::MPI_C
                                              ZLIB::ZLIB Threads::Threads)
if(NEARPAIR_FITS AND CFITSIO_INCLUDE_DIR AND CFITSIO_LIBRARY)
  set_source_files_properties(src/app/input/binary/fits.c src/app/input/binary/fits_file.c
                              src/app/output/fits_table.c
                              PROPERTIES COMPILE_DEFINITIONS NEARPAIR_FITS)
  target_include_directories(nearpair_program SYSTEM PRIVATE ${CFITSIO_INCLUDE_DIR})
  target_link_libraries(nearpair_program PUBLIC ${CFITSIO_LIBRARY})
endif()

add_executable(nearpair src/app/cli/main.c)
target_compile_options(nearpair PRIVATE ${nearpair_warnings})
target_link_libraries(nearpair PRIVATE nearpair_program)
# On a cluster, MPI and HDF5 are seldom on the default library path.
set_target_properties(nearpair PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

if(top_level AND BUILD_TESTING)
  add_subdirectory(tests/app/input)
endif()
