add_executable(print_rows print_rows.c)
target_link_libraries(print_rows PRIVATE nearpair_program)
set_target_properties(print_rows PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
