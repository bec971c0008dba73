#pragma once

#include <functional>
#include <map>
#include <string>

#include "host/formula/value.hpp"

namespace cuspde::language {

struct Function {
  std::size_t fewest_arguments = 1;
  std::size_t most_arguments = 1;
  std::function<Value(Arguments, Budget&)> apply{};
};

/// Every function of the formula language by name, and every operator by symbol.
const std::map<std::string, Function>& functions();

}  // namespace cuspde::language
