# For example:
#   cmake -B build/fuzz -G Ninja -DCMAKE_CXX_COMPILER=clang++-22 -DCMAKE_BUILD_TYPE=RelWithDebInfo -DCUSPDE_FUZZ=ON
#   cmake --build build/fuzz --target fuzz_problem && mkdir -p build/corpus
#   build/fuzz/tests/fuzz_problem -max_total_time=600 -dict=tests/fuzz/words.dict build/corpus examples/problems
# Debian's libclang-rt-22-dev has the run-time libraries.
function(cuspde_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES")
  add_executable(fuzz_${name} ${name}.cpp)
  target_link_libraries(fuzz_${name} PRIVATE ${arg_USES})
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
endfunction()

cuspde_fuzzer(problem USES cuspde_problem)
cuspde_fuzzer(table USES cuspde_noise)
cuspde_fuzzer(solution USES cuspde_storage)
