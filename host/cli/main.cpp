#include <csignal>
#include <exception>
#include <new>

#include <cuspde/errors.hpp>

#include "host/cli/arguments.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/console.hpp"

namespace cuspde::cli {
namespace {

int fail(int status, std::string_view message, bool silent) {
  if (!silent) say("error", message);
  return status;
}

int run(int count, char** words) {
  // It outlives the handlers below: no rank may exit, and so end the job, before rank 0 has said why.
  std::optional<Cluster> cluster;
  const auto silent = [&] { return cluster && cluster->rank() != 0; };
  try {
    if (count > 1 && std::string_view(words[1]) == "solve") cluster.emplace();
    const Arguments arguments = parse_arguments(count, words);
    if (cluster && !silent() && !cluster->warning().empty()) say("warning", cluster->warning());
    switch (arguments.command) {
      case Command::help: print(silent() ? "" : arguments.help); break;
      case Command::solve: run_solve(arguments, cluster ? *cluster : cluster.emplace()); break;
      case Command::eval: run_eval(arguments); break;
      case Command::filter: run_filter(arguments); break;
      case Command::plot: run_plot(arguments); break;
      case Command::list: run_list(); break;
      case Command::show: run_show(arguments); break;
      case Command::info: run_info(arguments); break;
    }
    return 0;
  } catch (const InputError& error) {
    return fail(2, error.what(), silent());
  } catch (const std::bad_alloc&) {
    return fail(1, "out of memory", silent());
  } catch (const std::exception& error) {
    return fail(1, error.what(), silent());
  }
}

}  // namespace
}  // namespace cuspde::cli

int main(int argc, char** argv) {
  // A limit on file sizes then fails a write, with a message, as a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  return cuspde::cli::run(argc, argv);
}
