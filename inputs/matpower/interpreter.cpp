#include "matpower/interpreter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "matpower/expressions.hpp"

namespace mase::matpower {
namespace {

/// What one of MATPOWER's idx_ functions returns, in order: pairs of a customary name and its value.
struct ColumnNames {
  std::string_view function;
  const char* outputs;
};

constexpr std::array<ColumnNames, 4> kColumnNames{{
    {"idx_bus",
     "PQ 1 PV 2 REF 3 NONE 4 BUS_I 1 BUS_TYPE 2 PD 3 QD 4 GS 5 BS 6 BUS_AREA 7 VM 8 VA 9 BASE_KV 10 ZONE 11 "
     "VMAX 12 VMIN 13 LAM_P 14 LAM_Q 15 MU_VMAX 16 MU_VMIN 17"},
    {"idx_brch",
     "F_BUS 1 T_BUS 2 BR_R 3 BR_X 4 BR_B 5 RATE_A 6 RATE_B 7 RATE_C 8 TAP 9 SHIFT 10 BR_STATUS 11 PF 14 QF "
     "15 "
     "PT 16 QT 17 MU_SF 18 MU_ST 19 ANGMIN 12 ANGMAX 13 MU_ANGMIN 20 MU_ANGMAX 21"},
    {"idx_gen",
     "GEN_BUS 1 PG 2 QG 3 QMAX 4 QMIN 5 VG 6 MBASE 7 GEN_STATUS 8 PMAX 9 PMIN 10 MU_PMAX 22 MU_PMIN 23 "
     "MU_QMAX 24 MU_QMIN 25 PC1 11 PC2 12 QC1MIN 13 QC1MAX 14 QC2MIN 15 QC2MAX 16 RAMP_AGC 17 RAMP_10 18 "
     "RAMP_30 19 RAMP_Q 20 APF 21"},
    {"idx_cost", "PW_LINEAR 1 POLYNOMIAL 2 MODEL 1 STARTUP 2 SHUTDOWN 3 NCOST 4 COST 5"},
}};

class Interpreter {
 public:
  Interpreter(std::string_view source, std::string_view file)
      : tokens_(source), expressions_(tokens_, variables_, file) {}

  Fields run() {
    while (tokens_.peek().kind != Kind::end) {
      if (at_separator()) {
        tokens_.take();
      } else if (tokens_.peek().spelling == "return") {
        break;
      } else {
        statement();
        if (!at_separator()) expressions_.refuse_token(tokens_.peek());
        started_ = true;
      }
    }
    if (open_blocks_ > 0 && tokens_.peek().kind == Kind::end) expressions_.refuse("an if has no end");
    Fields fields;
    for (auto& [name, value] : variables_) {
      if (name.starts_with(prefix_)) fields[name.substr(prefix_.size())] = std::move(value);
    }
    return fields;
  }

 private:
  using Kind = Token::Kind;

  [[nodiscard]] bool at_separator() const {
    const Token& next = tokens_.peek();
    return next.is(";") || next.is(",") || next.kind == Kind::line_end || next.kind == Kind::end;
  }

  Token take_name() {
    if (tokens_.peek().kind != Kind::name) expressions_.refuse_token(tokens_.peek());
    return tokens_.take();
  }

  void statement() {
    if (tokens_.accept("[")) return name_columns();
    const Token name = take_name();
    if (name.spelling == "function" && !started_) return header();
    if (name.spelling == "if") return open_branch();
    // After the branch that ran, the rest of its block is left out.
    if (open_blocks_ > 0 && (name.spelling == "else" || name.spelling == "elseif")) {
      while (!is_end(skip_branch())) continue;
      --open_blocks_;
      return;
    }
    // With no block open, this closes the function.
    if (is_end(name.spelling) || name.spelling == "endfunction") {
      open_blocks_ = std::max(open_blocks_ - 1, 0);
      return;
    }
    if (name.spelling == "define_constants") {
      for (const ColumnNames& columns : kColumnNames) define(columns, nullptr);
      return;
    }
    if (tokens_.accept("=")) {
      Matrix value = skip_text() ? Matrix() : expressions_.expression();
      variables_[std::string(name.spelling)] = std::move(value);
      return;
    }
    const auto found = variables_.find(name.spelling);
    if (found == variables_.end() || !tokens_.accept("(")) expressions_.refuse_token(name);
    assign_part(found->second);
  }

  static bool is_end(std::string_view word) {
    return word == "end" || word == "endif" || word == "endfor" || word == "endwhile";
  }

  /// Moves to the first branch of an `if` whose condition holds, or past its end.
  void open_branch() {
    for (std::string_view word = "if"; !is_end(word); word = skip_branch()) {
      const auto is_true = [](const Cell& cell) { return cell.value != 0; };
      if (word != "else") {
        const Matrix condition = expressions_.expression();
        if (!at_separator()) expressions_.refuse_token(tokens_.peek());
        if (condition.cells.empty() || !std::ranges::all_of(condition.cells, is_true)) continue;
      }
      ++open_blocks_;
      return;
    }
  }

  /// Passes over statements, whatever they hold. Returns the else, elseif or end that closes their branch.
  std::string_view skip_branch() {
    for (int blocks = 0, brackets = 0;;) {
      const Token token = tokens_.take();
      if (token.kind == Kind::end) expressions_.refuse("an if has no end");
      if (token.is("(") || token.is("[") || token.is("{")) ++brackets;
      if (token.is(")") || token.is("]") || token.is("}")) --brackets;
      if (token.kind != Kind::name || brackets > 0) continue;
      const std::string_view word = token.spelling;
      if (word == "if" || word == "for" || word == "while" || word == "switch" || word == "try") ++blocks;
      if (is_end(word) ? blocks-- == 0 : blocks == 0 && (word == "else" || word == "elseif")) return word;
    }
  }

  /// Version 1 of the format returns the tables one by one, and version 2 in a struct.
  void header() {
    prefix_ = tokens_.peek().is("[") ? "" : std::string(take_name().spelling) + ".";
    while (tokens_.peek().kind != Kind::line_end && tokens_.peek().kind != Kind::end) tokens_.take();
  }

  /// Text and cell arrays hold labels, which do not bear on the network.
  bool skip_text() {
    if (tokens_.peek().kind != Kind::text && !tokens_.peek().is("{")) return false;
    int depth = 0;
    do {
      const Token token = tokens_.take();
      if (token.kind == Kind::end) expressions_.refuse_token(token);
      if (token.is("{")) ++depth;
      if (token.is("}")) --depth;
    } while (depth > 0);
    return true;
  }

  void assign_part(Matrix& target) {
    const Selection selection = expressions_.subscripts(target);
    expressions_.expect("=");
    const Matrix value = expressions_.expression();
    if (!value.is_scalar() &&
        (value.rows != std::ssize(selection.rows) || value.columns != std::ssize(selection.columns))) {
      expressions_.refuse(fmt::format("cannot assign {} x {} values to {} x {} places", value.rows,
                                      value.columns, selection.rows.size(), selection.columns.size()));
    }
    std::size_t next = 0;
    for (const int row : selection.rows) {
      for (const int column : selection.columns)
        target.at(row, column) = value.cells[value.is_scalar() ? 0 : next++];
    }
  }

  /// "[PQ, PV, ...] = idx_bus", from after the bracket.
  void name_columns() {
    std::vector<std::string_view> names;
    while (!tokens_.accept("]")) {
      if (!tokens_.accept(",")) names.push_back(tokens_.accept("~") ? "~" : take_name().spelling);
    }
    expressions_.expect("=");
    const Token function = take_name();
    for (const ColumnNames& columns : kColumnNames) {
      if (columns.function == function.spelling) return define(columns, &names);
    }
    expressions_.refuse_token(function);
  }

  /// Under the customary names, unless `names` gives others.
  void define(const ColumnNames& columns, const std::vector<std::string_view>* names) {
    std::istringstream outputs(columns.outputs);
    std::string name;
    double value = 0;
    for (std::size_t i = 0; outputs >> name >> value && (names == nullptr || i < names->size()); ++i) {
      if (names != nullptr) name = (*names)[i];
      variables_[name] = {1, 1, {{value, {}, 1, tokens_.peek().line}}};
    }
  }

  Tokens tokens_;
  Fields variables_;
  Expressions expressions_;
  std::string prefix_ = "mpc.";
  bool started_ = false;
  int open_blocks_ = 0;
};

}  // namespace

Fields run_case_file(std::string_view source, std::string_view file) {
  return Interpreter(source, file).run();
}

}  // namespace mase::matpower
