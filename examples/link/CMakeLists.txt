# A project of its own, which uses an installed cuspde:
#   cmake -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && ctest --test-dir build
# With -DCUSPDE_GIT_URL=URL it fetches and builds cuspde itself.
cmake_minimum_required(VERSION 3.25)
project(link_cuspde LANGUAGES CXX)

if(CUSPDE_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(cuspde GIT_REPOSITORY ${CUSPDE_GIT_URL} GIT_TAG origin/HEAD)
  FetchContent_MakeAvailable(cuspde)
else()
  find_package(cuspde 0.1 REQUIRED)
endif()

add_executable(example example.cpp)
target_link_libraries(example PRIVATE cuspde::cuspde)

enable_testing()
add_test(NAME the_papers_example_is_solved COMMAND example)
