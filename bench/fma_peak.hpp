#pragma once

namespace cuspde::bench {

/// Runs independent fused multiply-adds on the widest vectors that the CPU back end uses, `rounds` times
/// over. Returns how many floating-point operations that was.
double run_multiply_adds(int rounds);

}  // namespace cuspde::bench
