#include "cli/command_line.h"

#include <boost/program_options.hpp>
#include <filesystem>
#include <sstream>

#include "cli/shipped.h"
#include "frontend/compile.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

namespace po = boost::program_options;
using Command = CommandLine::Command;
using Words = std::vector<std::string>;

const std::map<std::string, Command> kCommands = {
    {"check", Command::Check},      {"explain", Command::Explain}, {"devices", Command::Devices},
    {"compile", Command::Compile},  {"new", Command::New},         {"inspect", Command::Inspect},
    {"diff", Command::Diff},        {"export", Command::Export},   {"report", Command::Report},
    {"selftest", Command::SelfTest}};

constexpr const char* kUsage = R"(Usage:
  [mpirun -np N] absim FILE    run a scenario (.toml), a bare model (.abl) or SUMO's .sumocfg
  absim check FILE             check it without running it
  absim explain FILE           show what each step function reads and writes, and its kernel
  absim compile FILE -o DIR    write the generated OpenCL C, or with --emit ir the IR
  absim devices                list the OpenCL devices, and which rank would use which
  absim selftest               check and time each device and the ranks, and write selftest.txt
  absim new NAME               start a model and scenario from a shipped one
  absim inspect FILE.h5        summarise a result
  absim diff A.h5 B.h5         name the first difference between two results
  absim export FILE.h5 -o DIR  write CSV, XDMF for ParaView, and for traffic SUMO's XML
  absim report FILE.h5         write one page of HTML, also for the folder of a sweep

)";

po::options_description described_options() {
  const auto text = [](const char* name) { return po::value<std::string>()->value_name(name); };
  po::options_description options("Options", 100);
  options.add_options()                                                                        //
      ("param,P", po::value<Words>()->value_name("NAME=VALUE"), "set a param of the model")    //
      ("set", po::value<Words>()->value_name("KEY=VALUE"), "set any key of the scenario")      //
      ("steps", text("N"), "override the count in 'simulate'")                                 //
      ("seed", text("N"), "seed the random draws")                                             //
      ("output,o", text("FILE"), "the result file; by default the scenario's name with .h5")   //
      ("overwrite", "replace an earlier result instead of keeping a numbered backup")          //
      ("resume", "continue from this result's newest whole checkpoint, if there is one")       //
      ("branch", text("FILE"), "start from a checkpoint of another run, or its result")        //
      ("task", text("N"), "make only this run of a sweep")                                     //
      ("shape", text("cpu|gpu|fpga"), "force a kernel shape, on whichever device is used")     //
      ("distributed", "compile: for a run on several ranks")                                   //
      ("binary", "compile: also build the fpga shape for the first device")                    //
      ("emit", text("opencl|ir"), "compile: what to write; IR is printed unless -o is given")  //
      ("after", text("PASS"), "compile: with '--emit ir', stop after this pass")               //
      ("specialise", "compile: fold in the scenario's params and sizes")                       //
      ("from", text("NAME"), "new: the shipped scenario to copy")                              //
      ("tolerance", text("X"), "diff: by how much floats may differ")                          //
      ("format", text("csv|xdmf|sumo"), "export: write only this format")                      //
      ("reference", "run on the sequential interpreter, without OpenCL")                       //
      ("quiet,q", "print no progress, notes or summary")                                       //
      ("version", "print the version")                                                         //
      ("help,h", "print this help");
  return options;
}

po::variables_map parse_options(int argc, const char* const* argv) {
  po::options_description options = described_options();
  Words names;
  for (const auto& option : options.options()) names.push_back("--" + option->long_name());
  options.add_options()("words", po::value<Words>());
  po::positional_options_description positional;
  positional.add("words", -1);
  // An abbreviation that works today would break when an option is added.
  const int style = po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
  po::variables_map values;
  try {
    po::store(po::command_line_parser(argc, argv)
                  .options(options)
                  .positional(positional)
                  .style(style)
                  .run(),
              values);
  } catch (const po::unknown_option& error) {
    const std::string name = error.get_option_name().substr(0, error.get_option_name().find('='));
    throw bad_input("there is no option {}; {}", excerpt(name), alternatives(name, names));
  } catch (const po::error& error) {
    throw bad_input("{}", error.what());
  }
  return values;
}

void read_words(Words words, CommandLine& line) {
  if (!words.empty() && kCommands.contains(words.front())) {
    line.command = kCommands.at(words.front());
    words.erase(words.begin());
  } else if (std::error_code ignored; !words.empty() &&
                                      words.front().find_first_of("./") == std::string::npos &&
                                      !std::filesystem::exists(words.front(), ignored)) {
    Words commands;
    for (const auto& entry : kCommands) commands.push_back(entry.first);
    throw bad_input("there is no command or file {}; {}", excerpt(words.front()),
                    alternatives(words.front(), commands));
  }
  const bool takes_no_file = line.command == Command::Devices || line.command == Command::SelfTest;
  const size_t expected = takes_no_file ? 0 : (line.command == Command::Diff ? 2 : 1);
  const char* wanted =
      line.command == Command::New
          ? "a new folder"
          : (line.command > Command::New ? "a result file" : "a scenario or a model");
  if (words.size() < expected)
    throw bad_input("name {}; 'absim --help' shows how",
                    expected == 2 ? "two result files" : wanted);
  if (words.size() > expected) throw bad_input("unexpected argument {}", excerpt(words[expected]));
  if (expected > 0) line.file = words[0];
  if (expected > 1) line.other_file = words[1];
}

}  // namespace

scenario::Settings CommandLine::settings() const {
  scenario::Settings all = overrides;
  all.merge(lower_case(file).ends_with(".sumocfg") ? settings_for_sumo(file)
                                                   : scenario::settings_of(file));
  return all;
}

std::string CommandLine::result_path() const {
  return output.empty() ? std::filesystem::path(file).stem().string() + ".h5" : output;
}

CommandLine parse_command_line(int argc, const char* const* argv) {
  const po::variables_map values = parse_options(argc, argv);
  const auto has = [&](const char* name) { return values.count(name) > 0; };
  const auto text = [&](const char* name) {
    return has(name) ? values[name].as<std::string>() : "";
  };
  const auto list = [&](const char* name) {
    return has(name) ? values[name].as<Words>() : Words();
  };
  if (has("version")) return {Command::Print, "absim " ABSIM_VERSION "\n"};
  if (has("help"))
    return {Command::Print, (std::ostringstream() << kUsage << described_options()).str()};

  CommandLine line{.output = text("output"),
                   .branch = text("branch"),
                   .from = text("from"),
                   .format = text("format"),
                   .after = text("after"),
                   .tolerance = has("tolerance") ? parse_real(text("tolerance")).value_or(-1) : 0,
                   .resume = has("resume"),
                   .reference = has("reference"),
                   .distributed = has("distributed"),
                   .binary = has("binary"),
                   .emits_ir = text("emit") == "ir",
                   .specialise = has("specialise"),
                   .overwrite = has("overwrite"),
                   .quiet = has("quiet")};
  read_words(list("words"), line);
  for (const std::string& assignment : list("set")) {
    const auto [key, setting] = scenario::parse_assignment(assignment, "--set");
    line.overrides[key] = setting;
  }
  for (const std::string& assignment : list("param")) {
    const auto [name, setting] = scenario::parse_assignment(assignment, "-P");
    line.overrides["params." + name] = setting;
  }
  for (const char* key : {"steps", "seed"}) {
    if (has(key)) line.overrides[key] = {text(key)};
  }
  if (has("task")) line.task = scenario::Setting{text("task")}.integer("--task", 0, INT32_MAX);
  if (!(line.tolerance >= 0))
    throw bad_input("--tolerance must be a number from 0, not {}", excerpt(text("tolerance")));
  if (has("format") && line.format != "csv" && line.format != "xdmf" && line.format != "sumo")
    throw bad_input("--format must be 'csv', 'xdmf' or 'sumo', not {}", excerpt(line.format));
  if (has("emit") && !line.emits_ir && text("emit") != "opencl")
    throw bad_input("--emit must be 'opencl' or 'ir', not {}", excerpt(text("emit")));
  if (line.specialise && line.command != Command::Compile)
    throw bad_input(
        "--specialise is for 'absim compile'; for a run, add '--set dispatch.specialise=always'");
  if (has("emit") && line.command != Command::Compile)
    throw bad_input("--emit is for 'absim compile'");
  if (has("after") && !line.emits_ir) throw bad_input("--after needs 'absim compile --emit ir'");
  if (has("after") && std::ranges::count(frontend::pass_names(), line.after) == 0)
    throw bad_input("there is no pass {}; the passes are {}", excerpt(line.after),
                    join(frontend::pass_names(), ", "));
  line.shape = codegen::shape_named(text("shape"));
  if (has("shape") && !line.shape)
    throw bad_input("--shape must be 'cpu', 'gpu' or 'fpga', not {}", excerpt(text("shape")));
  return line;
}

}  // namespace absim::cli
