// mase._core: mase::v2 as Python calls it. It is internal; mase/_core.pyi has its types.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <mpi.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <mase/v2.hpp>
#include <span>

namespace mase::python {
namespace {

namespace nb = nanobind;
using namespace v2;
using Path = std::filesystem::path;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

template <class T>
using Cells = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// Messages quote files, whose names and contents need not be UTF-8.
nb::str text_of(std::string_view text) {
  PyObject* const decoded = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "backslashreplace");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

nb::list texts_of(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(text_of(text));
  return list;
}

nb::object error_class(const char* name) {
  return nb::module_::import_("mase._errors").attr(name);
}

void translate_error(const std::exception_ptr& thrown, void* /*payload*/) {
  const auto raise = [](const char* name, const Error& error) {
    PyErr_SetObject(error_class(name).ptr(), text_of(error.what()).ptr());
  };
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    raise("InputError", error);
  } catch (const Stopped& error) {
    raise("Stopped", error);
  } catch (const Error& error) {
    raise("Error", error);
  }
}

/// Options are set by name from text, so they are checked and worded exactly as the program's are.
template <class Options>
void bind_options(nb::module_& module, const char* name) {
  const auto describe = [](Options& options) {
    nb::list rows;
    for (const Option& option : options_of(options))
      rows.append(nb::make_tuple(option.name, option.value_name, option.help,
                                 option.form == Option::Form::flag, option.form == Option::Form::list));
    return rows;
  };
  // A value may name a file, and a Path takes Python's text in the encoding of file names.
  const auto set = [](Options& options, std::string_view option_name, const Path& value) {
    const std::vector<Option> list = options_of(options);
    const auto option = std::ranges::find(list, option_name, &Option::name);
    if (option == list.end()) throw nb::key_error(std::string(option_name).c_str());
    option->set(value.native());
  };
  nb::class_<Options>(module, name).def(nb::init<>()).def("describe", describe).def("set", set);
}

/// The callbacks are borrowed, since a Context is copied without the GIL; the caller keeps them alive.
void make_context(Context* context, std::optional<int> communicator, nb::handle on_progress,
                  nb::handle on_message, std::string command_line) {
  const auto report = [on_progress](const Progress& progress) {
    const nb::gil_scoped_acquire gil;
    try {
      // Python's handler only notes a Ctrl-C. This is where it becomes a KeyboardInterrupt.
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      on_progress(static_cast<int>(progress.stage), progress.done, progress.total, progress.found);
    } catch (const nb::python_error& error) {
      if (!error.matches(error_class("Stopped"))) throw;
      const std::string cause = nb::str(error.value()).c_str();
      throw Stopped(cause.empty() ? "the caller's request" : cause);
    }
  };
  const auto tell = [on_message](const std::string& message) {
    const nb::gil_scoped_acquire gil;
    on_message(text_of(message));
  };
  new (context) Context{.communicator = {communicator},
                        .on_progress = report,
                        .on_message = tell,
                        .command_line = std::move(command_line)};
}

/// The column keeps the array alive, and reads it in place.
template <class T>
Column column_on(std::string name, Column::Type type, const Cells<T>& cells) {
  const auto owner = std::make_shared<Cells<T>>(cells);
  return {std::move(name), type, cells.size(), {owner, cells.data()}};
}

/// Text k is bytes [offsets[k], offsets[k + 1]), as Arrow stores it. Readings may repeat a category, so a
/// small cache of recent texts takes the place of a table of all of them, which would cost more than it
/// saves.
Column column_of_bytes(std::string name, const Cells<std::int64_t>& offsets,
                       const Cells<std::uint8_t>& bytes) {
  const std::span starts(offsets.data(), offsets.size());
  if (starts.empty() || starts.front() < 0 || starts.back() > static_cast<std::int64_t>(bytes.size()) ||
      !std::ranges::is_sorted(starts))
    throw InputError("the column '" + name + "' has texts beyond its buffer");
  struct Recent {
    std::string_view text;
    std::int32_t code = -1;
  };
  constexpr std::size_t kCacheSize = 1024;
  std::array<Recent, kCacheSize> cache{};
  const Recent* last = cache.data();
  const auto codes = std::make_shared<std::vector<std::int32_t>>(starts.size() - 1);
  std::vector<std::string> texts;
  texts.reserve(codes->size());
  for (std::size_t k = 0; k < codes->size(); ++k) {
    const std::string_view text(reinterpret_cast<const char*>(bytes.data()) + starts[k],
                                starts[k + 1] - starts[k]);
    if (text != last->text) {
      Recent& slot = cache[std::hash<std::string_view>()(text) % kCacheSize];
      if (text != slot.text) {
        slot = {text, static_cast<std::int32_t>(texts.size())};
        texts.emplace_back(text);
      }
      last = &slot;
    }
    (*codes)[k] = last->code;
  }
  return {std::move(name), Column::Type::text, codes->size(), {codes, codes->data()}, std::move(texts)};
}

/// The array keeps the column's cells alive. It is writable, since pandas cannot edit a table of read-only
/// arrays; Results.table() in Python sees to it that an edit never reaches cells that another table shows.
nb::ndarray<nb::numpy> array_on(const Column& column) {
  using Shared = std::shared_ptr<const void>;
  const nb::capsule owner(new Shared(column.cells),
                          [](void* shared) noexcept { delete static_cast<Shared*>(shared); });
  const auto type = column.type == Column::Type::real ? nb::dtype<double>() : nb::dtype<std::int32_t>();
  return {const_cast<void*>(column.cells.get()), {column.size}, owner, {}, type};
}

/// For each column: its name, its cells, its categories if it is text, its units, and whether it shares
/// cells.
nb::list columns_of(const Results& results, std::string_view name, std::optional<int> snapshot,
                    const std::vector<std::string>& chosen) {
  Table table;
  {
    const nb::gil_scoped_release released;
    table = results.table(name, snapshot, chosen);
  }
  nb::list columns;
  for (const Column& column : table.columns) {
    const bool is_shared = column.cells.use_count() > 1;
    const nb::object categories =
        column.type == Column::Type::text ? nb::object(texts_of(column.categories)) : nb::none();
    columns.append(nb::make_tuple(column.name, array_on(column), categories, column.units, is_shared));
  }
  return columns;
}

nb::dict attributes_of(const Results& results, std::string_view table) {
  nb::dict attributes;
  for (const auto& [name, value] : results.attributes(table)) {
    const auto* const text = std::get_if<std::string>(&value);
    attributes[text_of(name)] = text != nullptr ? nb::object(text_of(*text)) : nb::cast(value);
  }
  return attributes;
}

std::vector<std::string> environment_names() {
  std::vector<std::string> names;
  for (char** entry = environ; *entry != nullptr; ++entry)
    names.emplace_back(*entry, std::strcspn(*entry, "="));
  return names;
}

/// Starts MPI at the first call. Alone, Open MPI then leaves variables in the environment that would make any
/// mpirun of a subprocess fail, so they are removed. The GIL keeps Python's threads off the environment.
std::pair<int, int> rank_and_size(std::optional<int> handle) {
  int is_started = 0;
  MPI_Initialized(&is_started);
  if (is_started == 0) {
    const std::vector<std::string> before = environment_names();
    if (Communicator().size() == 1) {
      for (const std::string& name : environment_names()) {
        if (std::ranges::find(before, name) == before.end()) unsetenv(name.c_str());
      }
    }
  }
  return {Communicator{handle}.rank(), Communicator{handle}.size()};
}

/// The first rank's text, on every rank.
std::string first_ranks_text(std::optional<int> handle, std::string text) {
  if (Communicator{handle}.size() == 1) return text;
  MPI_Comm communicator = handle ? MPI_Comm_f2c(*handle) : MPI_COMM_WORLD;
  auto length = static_cast<int>(text.size());
  MPI_Bcast(&length, 1, MPI_INT, 0, communicator);
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, 0, communicator);
  return text;
}

/// MPI_Finalize would wait for ranks that are themselves waiting for this one. Without it, mpirun ends them.
void exit_without_finalize() {
  int is_started = 0, is_ended = 0;
  MPI_Initialized(&is_started);
  MPI_Finalized(&is_ended);
  if (is_started != 0 && is_ended == 0 && Communicator().size() > 1) Py_AtExit([] { std::_Exit(1); });
}

template <class T>
std::vector<T> taken(const std::vector<T*>& parts) {
  std::vector<T> owned;
  for (T* const part : parts) owned.push_back(std::move(*part));
  return owned;
}

void bind_inputs(nb::module_& module) {
  using Type = Column::Type;
  nb::class_<Column>(module, "Column")
      .def_static("of_numbers",
                  [](std::string name, const Cells<double>& cells) {
                    return column_on(std::move(name), Type::real, cells);
                  })
      .def_static("of_times",
                  [](std::string name, const Cells<std::int64_t>& cells, bool is_utc) {
                    return column_on(std::move(name), is_utc ? Type::utc_time : Type::local_time, cells);
                  })
      .def_static("of_bytes", &column_of_bytes)
      .def_static("of_texts",
                  [](std::string name, const Cells<std::int32_t>& codes, std::vector<std::string> texts) {
                    Column column = column_on(std::move(name), Type::text, codes);
                    column.categories = std::move(texts);
                    return column;
                  });
  // These two empty the columns and the tables that they are given: a copy of a million ids takes too long.
  nb::class_<Table>(module, "Table")
      .def("__init__", [](Table* table, std::string name, const std::vector<Column*>& columns) {
        new (table) Table{std::move(name), taken(columns)};
      });
  nb::class_<Readings>(module, "Readings")
      .def("__init__", [](Readings* readings, std::vector<Path> files, const std::vector<Table*>& tables,
                          const ReadingsOptions& options) {
        new (readings) Readings{std::move(files), taken(tables), options};
      });
  nb::class_<Network>(module, "Network")
      .def(nb::init<Path>())
      .def_prop_ro("notes", [](const Network& network) { return texts_of(network.notes()); });
  module.def("read_network", &read_network, WithoutGil());
  module.def("parse_network", &parse_network, WithoutGil());
}

void bind_results(nb::module_& module) {
  const auto report = [](const Results& results, const ReportOptions& options) {
    std::string page;
    {
      const nb::gil_scoped_release released;
      page = results.report(options);
    }
    return text_of(page);
  };
  nb::class_<Results>(module, "Results")
      .def_prop_ro("summary", [](const Results& results) { return text_of(results.summary); })
      .def_prop_ro("notes", [](const Results& results) { return texts_of(results.notes); })
      .def_ro("converged", &Results::converged)
      .def("table_names", &Results::table_names)
      .def("columns", &columns_of)
      .def("attributes", &attributes_of)
      .def("report", report);
  module.def("open_results", &open_results, WithoutGil());
}

void bind_workflows(nb::module_& module) {
  module.def("estimate", &estimate, WithoutGil());
  module.def("diagnose", &diagnose, WithoutGil());
  module.def("parameters", &parameters, WithoutGil());
  module.def("losses", &losses, WithoutGil());
  module.def("check", &check, WithoutGil());
  module.def("areas", &areas, WithoutGil());
  module.def("prepare", &prepare, WithoutGil());
  module.def("powerflow", &powerflow, WithoutGil());
  module.def("simulate", &simulate, WithoutGil());
  module.def("generate", &generate, WithoutGil());
  const auto make_estimator = [](const Network& network, const Readings& readings,
                                 const EstimateOptions& options, const Context& context) {
    return Estimator(network, readings, options, context);
  };
  nb::class_<Estimator>(module, "Estimator")
      .def_static("make", make_estimator, WithoutGil())
      .def("estimate", nb::overload_cast<const Readings&>(&Estimator::estimate), WithoutGil());
}

void bind_all(nb::module_& module) {
  // A notebook's kernel or a daemon thread may hold objects to the end, which is no fault.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate_error);
  module.def("version", &version);
  module.def("rank_and_size", &rank_and_size);
  module.def("first_ranks_text", &first_ranks_text, WithoutGil());
  module.def("exit_without_finalize", &exit_without_finalize);
  nb::class_<Context>(module, "Context").def("__init__", &make_context);

  bind_options<NetworkOptions>(module, "NetworkOptions");
  bind_options<ReadingsOptions>(module, "ReadingsOptions");
  bind_options<EstimateOptions>(module, "EstimateOptions");
  bind_options<DiagnoseOptions>(module, "DiagnoseOptions");
  bind_options<ParametersOptions>(module, "ParametersOptions");
  bind_options<LossesOptions>(module, "LossesOptions");
  bind_options<CheckOptions>(module, "CheckOptions");
  bind_options<AreasOptions>(module, "AreasOptions");
  bind_options<PrepareOptions>(module, "PrepareOptions");
  bind_options<PowerflowOptions>(module, "PowerflowOptions");
  bind_options<SimulateOptions>(module, "SimulateOptions");
  bind_options<GenerateOptions>(module, "GenerateOptions");
  bind_options<ReportOptions>(module, "ReportOptions");
  bind_inputs(module);
  bind_results(module);
  bind_workflows(module);
}

}  // namespace
}  // namespace mase::python

NB_MODULE(_core, module) {
  mase::python::bind_all(module);
}
