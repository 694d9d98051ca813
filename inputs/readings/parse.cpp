#include "readings/parse.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "readings/layout/export_table.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// Visits the tables under each path, and returns their files. `end_file` follows the tables of each file.
std::vector<std::filesystem::path> walk_tables(ParseContext& context,
                                               std::span<const std::filesystem::path> paths,
                                               const VisitTable& visit,
                                               const std::function<void()>& end_file) {
  std::vector<std::filesystem::path> others = context.options.meters;
  others.insert(others.end(), context.options.layouts.begin(), context.options.layouts.end());
  std::vector<std::filesystem::path> files;
  std::set<std::filesystem::path> seen;
  for (const std::filesystem::path& path : paths) {
    for (const std::filesystem::path& file : list_files(path, others, context.notes)) {
      std::error_code unresolved;
      const std::filesystem::path place = std::filesystem::canonical(file, unresolved);
      if (!seen.insert(unresolved ? file : place).second)
        throw InputError(file.string(), 0,
                         "the file is named twice, which would count its readings twice; name it once");
      files.push_back(file);
      unpack(file, context.notes, [&](const SourceFile& source) {
        for_each_table(source, context.options, context.notes, visit);
        end_file();
      });
    }
  }
  return files;
}

class TablesParser {
 public:
  TablesParser(ParseContext& context, TableAccounts& accounts)
      : context_(context), rows_(context.rows), accounts_(accounts) {}

  void parse(const SourceTable& source) {
    ExportTable table = context_.open(source, context_.notes);
    if (!table.header().fault.empty()) return refuse_or_pass_over(source, table);
    has_table_ = true;
    rows_.files.push_back({source.name, rows_.lines});
    long last_line = table.header_line();
    bool more = table.next();
    if (!more) context_.notes.push_back(fmt::format("{}: no rows under the header", source.name));
    std::unique_ptr<TableParser> parser;
    while (more) {
      const long header_line = table.header_line();
      const long first_line = table.row().line();
      try {
        const auto earlier = std::exchange(parser, std::make_unique<TableParser>(context_, source, table));
        if (earlier) parser->continue_from(*earlier);
        for (; more && table.header_line() == header_line; more = table.next()) {
          parser->parse_row();
          last_line = std::max(last_line, table.row().line());
        }
      } catch (const RowError& error) {
        throw InputError(source.name, table.row().line(), error.what());
      }
      parser->finish();
      const Header header = parser->understood();
      rows_.has_export = rows_.has_export || !header.is_own;
      used_layouts_.insert(header.layout);
      if (accounts_.add(source, header, rows_.lines + first_line, rows_.lines + last_line))
        tell_columns(source, header, header_line);
    }
    rows_.lines += std::max(last_line, 1L);
    if (const WallClock::Unresolved lost = context_.wall_clock.end_file(*rows_.records); lost.count > 0) {
      rows_.count(
          "values left out in the hour that the end of summer time repeats, since their file's order does "
          "not tell which pass they belong to",
          lost.first.place, lost.count);
    }
  }

  /// A workbook may have sheets of remarks, but not only those.
  void end_file() {
    if (!std::exchange(has_table_, false) && !passed_over_.empty()) throw InputError(passed_over_);
    passed_over_.clear();
  }

  void check_layouts_were_used() const {
    for (const ExportLayout& layout : context_.layouts) {
      if (layout.is_built_in || used_layouts_.contains(&layout)) continue;
      context_.notes.push_back(
          layout.name + ": a layout fits none of the files, by its files or its columns, and is not used");
    }
  }

 private:
  void refuse_or_pass_over(const SourceTable& source, const ExportTable& table) {
    const Header& header = table.header();
    const bool has_layouts =
        !context_.options.layouts.empty() && header.layout != nullptr && header.layout->name.empty();
    const InputError error(
        source.name, table.header_line(),
        header.headings.size() < 2
            ? header.fault
            : fmt::format("{}. {} what each column is; mase check --draft-layout begins one", header.fault,
                          has_layouts ? "No --layout fits these headings, and a layout must say"
                                      : "A layout can say"));
    if (!source.may_be_no_table || header.likeness >= 2) throw InputError(error);
    if (passed_over_.empty()) passed_over_ = error.what();
    context_.notes.push_back(source.name + ": passed over, since it has no header of readings");
  }

  void tell_columns(const SourceTable& source, const Header& header, long line) {
    std::string unknown;
    for (const std::size_t k : header.all_of({ColumnRole::unknown})) {
      if (!header.headings[k].empty() && unknown.size() < 1000)
        unknown += (unknown.empty() ? "" : ", ") + quote(header.headings[k]);
    }
    // The columns of other formats are the reader's own.
    if (!unknown.empty() && source.format != "NEM12" && source.format != "Green Button")
      context_.notes.push_back(
          fmt::format("{}:{}: unknown columns passed over: {}", source.name, line, unknown));
    for (const auto& [heading, meaning] : header.layout->columns) {
      if (std::ranges::none_of(header.headings, [&, &wanted = heading](const std::string& own) {
            return folded(own) == wanted;
          }))
        context_.notes.push_back(
            fmt::format("{}: {} has no column {}", header.layout->name, source.name, quote(heading)));
    }
  }

  ParseContext& context_;
  Rows& rows_;
  TableAccounts& accounts_;
  std::set<const ExportLayout*> used_layouts_;
  bool has_table_ = false;
  std::string passed_over_;
};

}  // namespace

std::vector<std::filesystem::path> parse_tables(ParseContext& context,
                                                std::span<const std::filesystem::path> paths,
                                                std::span<const ReadingsFrame> frames,
                                                TableAccounts& accounts) {
  TablesParser parser(context, accounts);
  std::vector<std::filesystem::path> files = walk_tables(
      context, paths, [&](const SourceTable& source) { parser.parse(source); }, [&] { parser.end_file(); });
  for (const ReadingsFrame& frame : frames) parser.parse(table_of(frame));
  parser.check_layouts_were_used();
  return files;
}

std::string draft_layout(const Network& network, std::span<const std::filesystem::path> paths,
                         const ReadingsOptions& options, Notes& notes) {
  ParseContext context(network, options, notes);
  const auto is_meter = [&](std::string_view name) { return context.placement.lists(name); };
  std::vector<std::string> drafts;
  std::vector<std::string> own_drafts;
  std::set<std::vector<std::string>> seen;
  const auto draft = [&](const SourceTable& source) {
    ExportTable table = context.open(source, notes);
    const Header& header = table.header();
    if (header.headings.empty() || (source.format != "text" && source.format != "workbook")) return;
    std::vector<std::string> kind = header.headings;
    if (!header.values.empty() && !header.columns[header.values.front().position].meter.empty())
      kind.push_back(source.titles.back());
    if (seen.insert(kind).second)
      (header.is_own ? own_drafts : drafts).push_back(draft_layout_of(table, source, is_meter));
  };
  walk_tables(context, paths, draft, [] {});
  if (drafts.empty()) drafts = std::move(own_drafts);
  if (drafts.empty())
    throw InputError(
        "no file of readings has a header to draft a layout from; NEM12 and Green Button need none");

  std::string text = fmt::format(
      "# A draft: check each line, and replace each \"?\". A column is one of\n# {}.\n"
      "# A word is \"import\", \"export\", \"good\", \"bad\", \"absent\", \"ignore\", a unit, or the like.\n",
      kMeaningsOfColumns);
  for (const std::string& one : drafts) text += "\n[[layout]]\n" + one;
  return text;
}

}  // namespace mase::inline readings
