#include "bench/settings.hpp"

#include <fmt/core.h>
#include <getopt.h>

#include <array>
#include <charconv>
#include <sstream>

#include <cuspde/errors.hpp>

namespace cuspde::bench {

const char* const usage = R"(cuspde-bench checks, and then times, each kernel and a whole training iteration.
On the CPU it adds one point of a solution, as read among many.

  --backend auto|cpu|cuda   auto takes a GPU if there is one
  --device N                CUDA's number for the GPU
  --threads 1|2             for the CPU; default 1
  --problem NAME|FILE       default arctan
  --recipe default|paper    default both
  --dim D,...               default 1,5,100
  --replicas R,...          default 1 on the CPU, and 1,25,200 on a GPU
  --iteration-only          leave out the single kernels and the point
  --seconds S               of each of a measurement's five repeats; default 0.1
  --json                    print one JSON object in place of the table
)";

namespace {

template <class Number>
Number number(const char* flag, const std::string& text, Number low, Number high) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !(value >= low && value <= high)) {
    throw InputError(fmt::format("--{} takes a number from {} to {}, not '{}'", flag, low, high, text));
  }
  return value;
}

void append(std::vector<int>& list, const char* flag, const std::string& text) {
  std::istringstream parts(text + ',');
  for (std::string part; std::getline(parts, part, ',');) list.push_back(number(flag, part, 1, 10'000));
}

void take(Settings& settings, int code, const std::string& value) {
  switch (code) {
    case 'b':
      if (value != "auto" && value != "cpu" && value != "cuda") {
        throw InputError(fmt::format("--backend is auto, cpu or cuda, not '{}'", value));
      }
      settings.backend = value;
      break;
    case 'c':
      if (value != "default" && value != "paper") {
        throw InputError(fmt::format("--recipe is default or paper, not '{}'", value));
      }
      settings.recipes.push_back(value == "paper" ? Recipe::paper : Recipe::standard);
      break;
    case 'g': settings.device = number("device", value, 0, 1000); break;
    case 't': settings.threads = number("threads", value, 1, 2); break;
    case 'p': settings.problem = value; break;
    case 'd': append(settings.dims, "dim", value); break;
    case 'r': append(settings.replicas, "replicas", value); break;
    case 'i': settings.iteration_only = true; break;
    case 's': settings.seconds = number("seconds", value, 0.0, 60.0); break;
    case 'j': settings.json = true; break;
    default: settings.help = true;
  }
}

}  // namespace

Settings read_settings(std::span<char*> words) {
  static constexpr std::array<option, 12> flags{{{"backend", required_argument, nullptr, 'b'},
                                                 {"device", required_argument, nullptr, 'g'},
                                                 {"threads", required_argument, nullptr, 't'},
                                                 {"problem", required_argument, nullptr, 'p'},
                                                 {"recipe", required_argument, nullptr, 'c'},
                                                 {"dim", required_argument, nullptr, 'd'},
                                                 {"replicas", required_argument, nullptr, 'r'},
                                                 {"iteration-only", no_argument, nullptr, 'i'},
                                                 {"seconds", required_argument, nullptr, 's'},
                                                 {"json", no_argument, nullptr, 'j'},
                                                 {"help", no_argument, nullptr, 'h'},
                                                 {}}};
  Settings settings;
  const int count = static_cast<int>(words.size());
  while (optind < count) {
    const char* word = words[optind];
    const int code = getopt_long(count, words.data(), "+:h", flags.data(), nullptr);
    if (code == ':') throw InputError(fmt::format("{} needs a value", word));
    if (code == '?' || code == -1) throw InputError(fmt::format("unknown argument '{}'; see --help", word));
    take(settings, code, optarg != nullptr ? optarg : "");
  }
  if (settings.device && settings.backend == "cpu") throw InputError("--device cannot go with --backend cpu");
  return settings;
}

}  // namespace cuspde::bench
