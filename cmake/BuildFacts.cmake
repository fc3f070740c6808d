# Run at every build: writes the header by which results name their revision, compiler and flags.
execute_process(COMMAND git --git-dir=.git describe --always --dirty --abbrev=12
                WORKING_DIRECTORY ${source} OUTPUT_VARIABLE revision
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT revision)
  set(revision unknown)
endif()
string(REGEX REPLACE "([\\\"])" "\\\\\\1" flags "${flags}")
string(STRIP "${flags}" flags)
file(CONFIGURE OUTPUT ${header} @ONLY CONTENT [[
#define BUILD_REVISION "@revision@"
#define BUILD_COMPILER "@compiler@"
#define BUILD_FLAGS "@flags@"
]])
