# The library: nearpair::nearpair (shared) and nearpair::static, from one set of objects.
find_package(OpenMP REQUIRED COMPONENTS C)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/lib/*.c)
set(kernel_sources ${library_sources})
list(FILTER kernel_sources INCLUDE REGEX "_kernel\\.c$")

function(add_library_objects name sources)
  add_library(${name} OBJECT ${sources})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/src/lib ${PROJECT_SOURCE_DIR}/include)
  target_compile_options(${name} PRIVATE ${nearpair_warnings} ${ARGN})
  target_link_libraries(${name} PRIVATE OpenMP::OpenMP_C)
  set(library_objects ${library_objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
  set(library_object_targets ${library_object_targets} ${name} PARENT_SCOPE)
endfunction()

# Sets library_objects and library_object_targets.
macro(compile_library name)
  set(library_objects "")
  set(library_object_targets "")
  add_library_objects(${name}_core "${library_sources}" ${ARGN})
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    # A prefetch for writing spares an atomic a second trip to another core. Processors that lack
    # the instruction pass over it.
    target_compile_options(${name}_core PRIVATE -mprfchw)
    set(avx2 -mavx2 -mbmi -mbmi2 -mprfchw -mfma)

    add_library_objects(${name}_avx2 "${kernel_sources}" ${ARGN} -DKERNEL_AVX2 ${avx2})
    add_library_objects(${name}_avx512 "${kernel_sources}" ${ARGN} -DKERNEL_AVX512 ${avx2}
                        -mavx512f -mavx512vl -mavx512dq -mavx512bw)
  endif()
endmacro()

compile_library(nearpair)

# The archive is one object in which only nearpair_* is global, so no internal name can clash with
# a caller's.
set(sealed_object ${PROJECT_BINARY_DIR}/nearpair_sealed.o)
add_custom_command(
  OUTPUT ${sealed_object}
  COMMAND ${CMAKE_LINKER} -r -o ${sealed_object} ${library_objects}
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden ${sealed_object}
  DEPENDS ${library_object_targets} ${library_objects}
  COMMAND_EXPAND_LISTS VERBATIM)

add_library(nearpair_shared SHARED ${library_objects})
add_library(nearpair_static STATIC ${sealed_object})
# With the internal names still visible, for the program and the tests. Not installed.
add_library(nearpair_internal STATIC EXCLUDE_FROM_ALL ${library_objects})
target_include_directories(nearpair_internal INTERFACE src/lib include)
target_link_libraries(nearpair_internal INTERFACE OpenMP::OpenMP_C m)

foreach(target nearpair_shared nearpair_static)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME nearpair LINKER_LANGUAGE C)
  target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                 $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  # By path: the objects need the runtime of the compiler that made them, not the caller's.
  target_link_libraries(${target} PRIVATE ${OpenMP_C_LIBRARIES} m)
endforeach()
set_target_properties(nearpair_shared PROPERTIES EXPORT_NAME nearpair VERSION ${PROJECT_VERSION}
                                                 SOVERSION ${PROJECT_VERSION_MAJOR})
set_target_properties(nearpair_static PROPERTIES EXPORT_NAME static)
add_library(nearpair::nearpair ALIAS nearpair_shared)
add_library(nearpair::static ALIAS nearpair_static)
