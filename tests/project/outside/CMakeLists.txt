# A project that is not nearpair, and uses it in the way that -DVIA= names.
cmake_minimum_required(VERSION 3.18)
project(outside C CXX)

if(VIA STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(nearpair GIT_REPOSITORY ${URL} GIT_TAG main)
  FetchContent_MakeAvailable(nearpair)
else()
  find_package(nearpair 1.0 REQUIRED)
endif()

add_executable(shared main.cpp)
target_link_libraries(shared PRIVATE nearpair::nearpair)
add_executable(static main.cpp)
target_link_libraries(static PRIVATE nearpair::static)
