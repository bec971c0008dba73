#pragma once

#include "host/problem/document.hpp"

namespace cuspde::filtering {

/// Throws unless every key of a model file is known and in its section, and the keys given belong together.
void check_model_keys(const language::Entry& root);

}  // namespace cuspde::filtering
