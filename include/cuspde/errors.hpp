#pragma once

#include <stdexcept>

#include <cuspde/export.hpp>

namespace cuspde {

/// The base of every exception that the library throws. The message names the cause and the remedy.
class CUSPDE_API Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A file, formula, option or point cannot be used as given.
class CUSPDE_API InputError : public Error {
 public:
  using Error::Error;
};

/// The solve met a value that is not finite.
class CUSPDE_API SolveError : public Error {
 public:
  using Error::Error;
};

/// There is no usable GPU, or a CUDA or cuBLAS call failed.
class CUSPDE_API DeviceError : public Error {
 public:
  using Error::Error;
};

/// The progress callback asked the solve to stop.
class CUSPDE_API Cancelled : public Error {
 public:
  using Error::Error;
};

}  // namespace cuspde
