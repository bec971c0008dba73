#include "host/cli/arguments.hpp"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <charconv>
#include <cmath>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/machine.hpp>

namespace cuspde::cli {
namespace {

using Take = std::function<void(const std::string&)>;

/// Stricter than CLI11's own conversion, which reads 010 as 8 and wraps a negative seed around.
template <class Number>
Number number(const std::string& flag, const std::string& text) {
  Number value{};
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), last, value);
  if (error == std::errc::result_out_of_range)
    throw InputError(fmt::format("{} {} is too large", flag, text));
  if (error != std::errc{} || end != last || !std::isfinite(static_cast<double>(value))) {
    const char* whole = std::is_signed_v<Number> ? "a whole number" : "a whole number, 0 or more";
    throw InputError(
        fmt::format("{} needs {}, not '{}'", flag, std::is_integral_v<Number> ? whole : "a number", text));
  }
  return value;
}

/// One subcommand's flags, under the headings of its help.
class Flags {
 public:
  Flags(CLI::App& app, Arguments& arguments, Command command, const char* name, const char* summary)
      : app_(*app.add_subcommand(name, summary)) {
    app_.callback([&arguments, command] { arguments.command = command; });
  }

  void subject(const char* name, std::string& target, const char* help) {
    app_.add_option(name, target, help)->required()->type_name("");
  }

  void heading(const char* text) { app_.option_defaults()->group(text); }

  CLI::Option* flag(const char* name, const char* help, std::function<void()> set) {
    return app_.add_flag_callback(name, std::move(set), help);
  }

  CLI::Option* value(const char* name, const char* type, const char* help, const Take& take) {
    return app_.add_option_function<std::string>(name, take, help)->type_name(type)->take_last();
  }

  /// May be repeated. With `several`, it also takes every value up to the next flag.
  CLI::Option* values(const char* name, const char* type, const char* help, bool several, const Take& take) {
    const auto take_all = [take](const std::vector<std::string>& all) { std::ranges::for_each(all, take); };
    return app_.add_option_function<std::vector<std::string>>(name, take_all, help)
        ->type_name(type)
        ->allow_extra_args(several);
  }

  template <class Target>
  CLI::Option* whole(const char* name, const char* type, Target& target, const char* help) {
    return value(name, type, help,
                 [name, &target](const std::string& text) { target = number<int>(name, text); });
  }

  template <class Choice, class Target>
  void choice(const char* name, const std::vector<std::pair<std::string, Choice>>& choices, Target& target,
              const char* help) {
    std::string words;
    for (const auto& [word, meaning] : choices) words += (words.empty() ? "" : "|") + word;
    value(name, words.c_str(), help, [=, &target](const std::string& text) {
      const auto found = std::ranges::find(choices, text, &std::pair<std::string, Choice>::first);
      if (found == choices.end()) throw InputError(fmt::format("{} takes {}, not '{}'", name, words, text));
      target = found->second;
    });
  }

 private:
  CLI::App& app_;
};

Take append_to(std::vector<std::string>& list) {
  return [&list](const std::string& text) { list.push_back(text); };
}

template <class Name>
Take file_name(const char* flag, Name& target) {
  return [flag, &target](const std::string& text) {
    if (text.empty()) throw InputError(fmt::format("{} needs a file's name", flag));
    target = text;
  };
}

void add_formats(Flags& flags, Arguments& a) {
  CLI::Option* json = flags.flag("--json", "Print one JSON object", [&a] { a.format = Format::json; });
  flags.flag("--csv", "Print CSV", [&a] { a.format = Format::csv; })->excludes(json);
  flags.flag("-q,--quiet", "Print no progress and no notes; warnings remain", [&a] { a.quiet = true; });
}

void add_query(Flags& flags, Arguments& a, bool several) {
  flags.heading("What to report");
  flags.values("--at", "X", "A point: one number, or d with commas (default: the region's centre)", several,
               append_to(a.points));
  flags.values("--points", "FILE", "A CSV or .npy file of points, one a row", several,
               append_to(a.point_files));
  flags.values("--time", "t", "A time in [0, T] (default: the end opposite to the data)", several,
               [&a](const std::string& text) { a.times.push_back(number<double>("--time", text)); });
  flags.flag("--z", "Also report z, the gradient times sigma", [&a] { a.query.z = true; });
  flags.flag("--gradient", "Also report the gradient of u", [&a] { a.query.gradient = true; });
  flags.flag("--refine", "Correct each value by simulation, with a 95% interval",
             [&a] { a.query.refine = true; });
  add_formats(flags, a);
}

void add_aim(Flags& flags, Options& o) {
  flags.heading("The accuracy");
  flags.value("--tolerance", "EPS", "The error to work towards, as a share of u's size (default 1e-3)",
              [&o](const std::string& text) { o.tolerance = number<double>("--tolerance", text); });
  flags.value("--effort", "F", "Multiplies the most work that may be spent on it",
              [&o](const std::string& text) { o.effort = number<double>("--effort", text); });
}

void add_hardware(Flags& flags, Options& o) {
  flags.heading("The hardware");
  flags.choice<Backend>("--backend",
                        {{"auto", Backend::automatic}, {"cuda", Backend::cuda}, {"cpu", Backend::cpu}},
                        o.backend, "auto takes a usable GPU, unless the job is small");
  flags.whole("--device", "N", o.device, "The GPU, as `cuspde info` numbers them");
  flags.whole("--threads", "N", o.threads, "CPU threads (default: the cores available)");
}

void set_constant(Overrides& overrides, const std::string& text) {
  const std::size_t equals = text.find('=');
  const std::string name = CLI::detail::trim_copy(text.substr(0, equals));
  if (equals == std::string::npos || name.empty() || equals + 1 == text.size()) {
    throw InputError(fmt::format("--set needs NAME=VALUE, not '{}'", text));
  }
  overrides.constants[name] = text.substr(equals + 1);
}

void add_overrides(Flags& flags, Arguments& a, bool several) {
  flags.whole("--dim", "D", a.overrides.dim, "The dimension, in place of the file's");
  flags.values("--set", "NAME=VALUE", "A new value for one of its constants", several,
               [&a](const std::string& text) { set_constant(a.overrides, text); });
}

void add_solve(Flags flags, Arguments& a, bool several) {
  Options& o = a.options;
  flags.subject("PROBLEM", a.subject, "A problem file, or a name from `cuspde list`");

  flags.heading("The problem");
  add_overrides(flags, a, several);
  flags.whole("--steps", "N", o.steps, "Equal time steps, in place of its grid");

  flags.heading("The noise");
  CLI::Option* paths = flags.whole("--paths", "P", o.paths, "Sample this many noise paths (default 1)");
  CLI::Option* noise =
      flags.values("--noise", "FILE", "A CSV or .npy file of your own path: the time, then its values",
                   several, append_to(a.noise_files));
  noise->excludes(paths);
  flags.flag("--increments", "The noise files hold increments, not values", [&a] { a.increments = true; })
      ->needs(noise);
  flags.whole("--runs", "R", o.runs, "Independent trainings on each path (default 1)");
  flags.value("--seed", "S", "Decides the paths and the training (default 1)",
              [&o](const std::string& text) { o.seed = number<std::uint64_t>("--seed", text); });

  add_query(flags, a, several);
  add_aim(flags, o);
  flags.flag("--check", "Solve again with half the step, to estimate the error", [&o] { o.check = true; });

  flags.heading("The method");
  flags.choice<Recipe>("--recipe", {{"default", Recipe::standard}, {"paper", Recipe::paper}}, o.recipe,
                       "How the networks are built and trained");
  flags.choice<Predictor>("--predictor", {{"flow", Predictor::flow}, {"euler", Predictor::euler}},
                          o.predictor,
                          "How the noise is applied (default: flow, or euler for the paper's recipe)");
  flags.whole("--iterations", "N", o.iterations, "Fix the training iterations of every time step");
  flags.whole("--width", "N", o.width, "The units in each hidden layer");
  flags.whole("--batch", "N", o.batch, "The samples in each iteration");

  add_hardware(flags, o);

  flags.heading("Keeping the solution");
  flags.value("--save", "FILE", "Save it as safetensors, step by step", file_name("--save", o.save));
  flags.flag("--resume", "Continue the same command's interrupted solve", [&o] { o.resume = true; });
}

void add_filter(Flags flags, Arguments& a, bool several) {
  FilterArguments& f = a.filter;
  flags.subject("MODEL", a.subject, "A model file, with [signal] and perhaps [observation]");

  flags.heading("The model and its data");
  flags
      .value("--observations", "FILE", "A CSV or .npy file of rows: the time, then y. - is standard input",
             file_name("--observations", f.observations))
      ->multi_option_policy(CLI::MultiOptionPolicy::Throw);
  add_overrides(flags, a, several);

  flags.heading("What to report");
  flags.values("--time", "t", "A time (default: that of each observation)", several,
               [&a](const std::string& text) { a.times.push_back(number<double>("--time", text)); });
  flags.values("--at", "X", "A point for the density: one number, or d with commas", several,
               append_to(a.points));
  flags.values("--points", "FILE", "A CSV or .npy file of such points", several, append_to(a.point_files));
  flags.values("--quantile", "P", "A level between 0 and 1, for each coordinate", several,
               [&f](const std::string& text) {
                 if (const double level = f.quantiles.emplace_back(number<double>("--quantile", text));
                     level <= 0 || level >= 1)
                   throw InputError(fmt::format("--quantile must be between 0 and 1, not {}", text));
               });
  flags.flag("--covariance", "Also report the covariance matrix", [&f] { f.covariance = true; });
  flags.whole("--samples", "N", f.samples, "Also report this many samples");
  add_formats(flags, a);
  CLI::Option* plot = flags.value("--plot", "PICTURE", "Draw the mean and its band, as .svg or .png",
                                  file_name("--plot", f.plot));
  flags
      .values("--coordinate", "I", "One to draw, from 0 (default: the first six)", several,
              [&f](const std::string& text) { f.coordinates.push_back(number<int>("--coordinate", text)); })
      ->needs(plot);

  flags.heading("The accuracy");
  flags.value("--tolerance", "EPS", "The error to work towards, in standard deviations (default 0.01)",
              [&a](const std::string& text) { a.options.tolerance = number<double>("--tolerance", text); });
  flags.value("--seed", "S", "Decides the samples and the training (default 1)",
              [&f](const std::string& text) { f.seed = number<std::uint64_t>("--seed", text); });
  add_hardware(flags, a.options);

  flags.heading("Stopping and going on");
  flags.value("--save", "FILE", "Save the filter after its last observation",
              file_name("--save", a.options.save));
  flags.value("--from", "FILE", "Go on from a saved filter", file_name("--from", f.from));
}

void add_plot(Flags flags, Arguments& a, bool several) {
  PlotArguments& p = a.plot;
  flags.subject("FILE", a.subject, "A solution from `cuspde solve --save`");
  flags
      .value("-o,--output", "PICTURE", "An .svg or .png file",
             [&p](const std::string& text) { p.output = text; })
      ->required();
  flags.choice<Picture>(
      "--kind",
      {{"mean", Picture::mean},
       {"slice", Picture::slice},
       {"map", Picture::map},
       {"time", Picture::time},
       {"loss", Picture::loss}},
      p.kind, "u against mean(x), along one coordinate, over two or over time; or the training loss");
  flags.values("--path", "P", "A noise path to draw, from 0 (default: the first six)", several,
               [&p](const std::string& text) { p.paths.push_back(number<int>("--path", text)); });
  flags.whole("--component", "J", p.component, "The component of u, from 0");
  flags.whole("--coordinate", "I", p.coordinate, "The coordinate that a slice varies, from 0");
  flags.value("--coordinates", "I,J", "The two that a map varies (default 0,1)",
              [&p](const std::string& text) {
                const std::size_t comma = text.find(',');
                if (comma == std::string::npos)
                  throw InputError(fmt::format("--coordinates needs I,J, not '{}'", text));
                p.coordinates = {number<int>("--coordinates", text.substr(0, comma)),
                                 number<int>("--coordinates", text.substr(comma + 1))};
              });
  flags.value("--range", "LOW,HIGH", "The range of x (default: the region)", [&p](const std::string& text) {
    const std::size_t comma = text.find(',');
    if (comma != std::string::npos) {
      p.range = {number<double>("--range", text.substr(0, comma)),
                 number<double>("--range", text.substr(comma + 1))};
    }
    if (p.range.empty() || p.range[0] >= p.range[1]) {
      throw InputError(fmt::format("--range needs LOW,HIGH with LOW below HIGH, not '{}'", text));
    }
  });
  flags.value("--at", "X", "The point of a slice, a map or a plot over time", append_to(a.points));
  flags.value("--time", "t", "The time of a mean plot, a slice or a map",
              [&a](const std::string& text) { a.times = {number<double>("--time", text)}; });
}

void add_commands(CLI::App& app, Arguments& a, bool several) {
  add_solve({app, a, Command::solve, "solve", "Solve a problem, and print u at some points"}, a, several);
  Flags eval(app, a, Command::eval, "eval", "Print u from a saved solution, at any time and point");
  eval.subject("FILE", a.subject, "A solution from `cuspde solve --save`");
  add_query(eval, a, several);
  add_aim(eval, a.options);
  add_hardware(eval, a.options);
  add_filter({app, a, Command::filter, "filter", "Follow a signal through noisy observations of it"}, a,
             several);
  add_plot({app, a, Command::plot, "plot", "Draw a saved solution, with gnuplot"}, a, several);
  const Flags list(app, a, Command::list, "list", "List the built-in problems");
  Flags(app, a, Command::show, "show", "Print a built-in problem's file, to copy and change")
      .subject("NAME", a.subject, "A name from `cuspde list`");
  Flags(app, a, Command::info, "info", "Describe this build, the processor and the GPUs")
      .flag("--json", "Print one JSON object", [&a] { a.format = Format::json; });
}

}  // namespace

Arguments parse_arguments(int count, const char* const* words) {
  Arguments arguments;
  CLI::App app("Solves semilinear stochastic PDEs in high dimensions. Try: cuspde solve arctan", "cuspde");
  app.get_formatter()->column_width(32);
  app.set_version_flag("--version", "cuspde " + version());
  app.require_subcommand(0, 1);
  // A flag that took several values could swallow a PROBLEM that came after it.
  add_commands(app, arguments, count > 2 && words[2][0] != '-');

  std::vector<std::string> reversed;
  for (int index = count - 1; index > 0; --index) {
    // CLI11 would split the point [1,2] into two values.
    reversed.push_back((words[index][0] == '[' && std::string_view(words[index]).ends_with(']') ? " " : "") +
                       std::string(words[index]));
  }
  const auto help_command = [&] {
    const auto chosen = app.get_subcommands();
    return "cuspde " + (chosen.empty() ? "" : chosen.front()->get_name() + " ") + "--help";
  };
  try {
    app.parse(reversed);
  } catch (const CLI::CallForHelp&) {
    arguments.help = app.help();
  } catch (const CLI::CallForVersion& call) {
    arguments.help = std::string(call.what()) + "\n";
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}\n  See `{}`.", error.what(), help_command()));
  }
  const Options& options = arguments.options;
  arguments.query = {arguments.query.z, arguments.query.gradient, arguments.query.refine, options.tolerance,
                     options.effort,    options.backend,          options.device,         options.threads};
  if (arguments.command == Command::eval && !arguments.query.refine &&
      (options.tolerance || options.effort != 1)) {
    throw InputError("eval's --tolerance and --effort go with --refine");
  }
  if (!arguments.help.empty()) {
    arguments.command = Command::help;
  } else if (arguments.command == Command::help) {
    throw InputError("a command is needed\n\n" + app.help());
  }
  return arguments;
}

}  // namespace cuspde::cli
