#include "matpower/expressions.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/errors.hpp"
#include "support/numbers.hpp"
#include "text/strings.hpp"

namespace mase::matpower {
namespace {

constexpr int kMaxDepth = 64;
constexpr double kMaxCells = 2e7;

constexpr std::array<std::pair<std::string_view, double>, 5> kConstants{
    {{"pi", std::numbers::pi}, {"Inf", kInfinity}, {"inf", kInfinity}, {"NaN", kNaN}, {"nan", kNaN}}};

constexpr std::array<std::pair<std::string_view, double (*)(double)>, 8> kFunctions{{
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"abs", [](double x) { return std::abs(x); }},
    {"sin", [](double x) { return std::sin(x); }},
    {"cos", [](double x) { return std::cos(x); }},
    {"tan", [](double x) { return std::tan(x); }},
    {"asin", [](double x) { return std::asin(x); }},
    {"acos", [](double x) { return std::acos(x); }},
    {"atan", [](double x) { return std::atan(x); }},
}};

Cell computed(double value, long line) {
  return {value, {}, 1, line};
}

Matrix scalar(const Cell& cell) {
  return {1, 1, {cell}};
}

Cell operate(char operation, const Cell& a, const Cell& b) {
  switch (operation) {
    case '+':
      return computed(a.value + b.value, a.line);
    case '-':
      return computed(a.value - b.value, a.line);
    case '*':
      return {a.value * b.value, a.literal, a.scale * b.value, a.line};
    case '/':
      return {a.value / b.value, a.literal, a.scale / b.value, a.line};
    default:
      return computed(std::pow(a.value, b.value), a.line);
  }
}

/// In a table, the sign belongs to the literal that it touches.
void negate(Cell& cell, const Token& minus) {
  cell.value = -cell.value;
  if (!cell.literal.empty() && cell.literal.data() == minus.spelling.data() + 1) {
    cell.literal = {minus.spelling.data(), cell.literal.size() + 1};
  } else {
    cell.scale = -cell.scale;
  }
}

}  // namespace

void Expressions::refuse(std::string_view cause) const {
  throw InputError(file_, tokens_.peek().line, cause);
}

void Expressions::refuse_token(const Token& token) const {
  const bool ended = token.kind == Token::Kind::end || token.kind == Token::Kind::line_end;
  throw InputError(
      file_, token.line,
      ended ? "the statement ends too early; is a bracket or a value missing?"
            : fmt::format("cannot interpret '{:.40}' here; correct it, or run the case in MATPOWER "
                          "and write it as plain tables with savecase",
                          token.spelling));
}

void Expressions::expect(std::string_view symbol) {
  if (!tokens_.accept(symbol)) refuse_token(tokens_.peek());
}

void Expressions::spend(double cells) {
  cells_spent_ += cells;
  if (cells_spent_ > kMaxCells) {
    refuse(fmt::format("the file computes more than {:.0f} numbers, which is the limit", kMaxCells));
  }
}

Matrix Expressions::expression() {
  Matrix first = sum();
  if (!tokens_.accept(":")) return first;
  const Matrix last = sum();
  if (!first.is_scalar() || !last.is_scalar() || !std::isfinite(first.cells[0].value - last.cells[0].value)) {
    refuse("a range needs a finite number at each end");
  }
  const Cell start = first.cells[0];
  const double count = std::max(0.0, std::floor(last.cells[0].value - start.value) + 1);
  spend(count);
  Matrix range{1, static_cast<int>(count), {}};
  for (int i = 0; i < range.columns; ++i) range.cells.push_back(computed(start.value + i, start.line));
  return range;
}

/// [a -b] has two elements; [a - b] and [a-b] have one.
bool Expressions::starts_element() const {
  if (!in_brackets_ || !tokens_.peek().after_space) return false;
  Tokens ahead = tokens_;
  ahead.take();
  return !ahead.peek().after_space;
}

Matrix Expressions::sum() {
  Matrix value = product();
  while ((tokens_.peek().is("+") || tokens_.peek().is("-")) && !starts_element()) {
    const std::string_view operation = tokens_.take().spelling;
    value = combine(operation, value, product());
  }
  return value;
}

Matrix Expressions::product() {
  Matrix value = signed_power();
  for (const Token& next = tokens_.peek(); next.is("*") || next.is("/") || next.is(".*") || next.is("./");) {
    const std::string_view operation = tokens_.take().spelling;
    value = combine(operation, value, signed_power());
  }
  return value;
}

/// A power binds tighter than a sign before it, and from the left: -2^3^2 is -(2^3)^2.
Matrix Expressions::signed_power() {
  if (++depth_ > kMaxDepth) refuse(fmt::format("the expression is nested more than {} deep", kMaxDepth));
  Matrix value;
  if (tokens_.peek().is("-") || tokens_.peek().is("+")) {
    const Token sign = tokens_.take();
    value = signed_power();
    if (sign.is("-")) {
      for (Cell& cell : value.cells) negate(cell, sign);
    }
  } else {
    value = primary();
    while (tokens_.peek().is("^") || tokens_.peek().is(".^")) {
      const std::string_view operation = tokens_.take().spelling;
      const double sign = tokens_.accept("-") ? -1 : 1;
      value = combine(operation, value, combine("*", primary(), scalar(computed(sign, 0))));
    }
  }
  --depth_;
  return value;
}

Matrix Expressions::combine(std::string_view operation, const Matrix& left, const Matrix& right) {
  const bool linear_algebra = (operation == "*" && !left.is_scalar() && !right.is_scalar()) ||
                              (operation == "/" && !right.is_scalar()) ||
                              (operation == "^" && !(left.is_scalar() && right.is_scalar()));
  if (linear_algebra)
    refuse(fmt::format("'{0}' between matrices is not supported; did you mean '.{0}'?", operation));
  if (!left.is_scalar() && !right.is_scalar() && (left.rows != right.rows || left.columns != right.columns)) {
    refuse(fmt::format("the two sides of '{}' differ in size", operation));
  }
  // In "factor * table", the table's literals are the ones to follow.
  const bool swapped = operation.back() == '*' && left.is_scalar() && !right.is_scalar();
  Matrix result = left.is_scalar() ? right : left;
  spend(static_cast<double>(result.cells.size()));
  for (std::size_t i = 0; i < result.cells.size(); ++i) {
    const Cell& a = left.cells[left.is_scalar() ? 0 : i];
    const Cell& b = right.cells[right.is_scalar() ? 0 : i];
    result.cells[i] = swapped ? operate('*', b, a) : operate(operation.back(), a, b);
  }
  return result;
}

Matrix Expressions::primary() {
  const Token token = tokens_.take();
  if (token.kind == Token::Kind::name) return named(token);
  if (token.is("(")) return enclosed();
  if (token.is("[")) return bracketed();
  const auto number = token.kind == Token::Kind::number ? parse_number(token.spelling) : std::nullopt;
  if (!number) refuse_token(token);
  spend(1);
  return scalar({*number, token.spelling, 1, token.line});
}

Matrix Expressions::enclosed() {
  const bool outer = std::exchange(in_brackets_, false);
  Matrix value = expression();
  in_brackets_ = outer;
  expect(")");
  return value;
}

Matrix Expressions::named(const Token& name) {
  const bool called = !(in_brackets_ && tokens_.peek().after_space) && tokens_.accept("(");
  if (const auto found = variables_.find(name.spelling); found != variables_.end()) {
    const Matrix& whole = found->second;
    if (!called) {
      spend(static_cast<double>(whole.cells.size()));
      return whole;
    }
    const Selection selection = subscripts(whole);
    Matrix part{static_cast<int>(selection.rows.size()), static_cast<int>(selection.columns.size()), {}};
    for (const int row : selection.rows) {
      for (const int column : selection.columns) part.cells.push_back(whole.at(row, column));
    }
    return part;
  }
  if (name.spelling == "end" && extent_ > 0 && !called) return scalar(computed(extent_, name.line));
  for (const auto& [spelling, value] : kConstants) {
    if (name.spelling == spelling && !called) return scalar(computed(value, name.line));
  }
  for (const auto& [spelling, function] : kFunctions) {
    if (name.spelling != spelling || !called) continue;
    Matrix value = enclosed();
    for (Cell& cell : value.cells) cell = computed(function(cell.value), cell.line);
    return value;
  }
  refuse_token(name);
}

Matrix Expressions::bracketed() {
  const bool outer = std::exchange(in_brackets_, true);
  Matrix table;
  int filled = 0;  // Of the row being read.
  for (bool closed = false; !closed;) {
    const Token next = tokens_.peek();
    closed = next.is("]");
    if (closed || next.is(";") || next.kind == Token::Kind::line_end) {
      if (filled > 0 && table.rows++ == 0) table.columns = filled;
      if (filled > 0 && filled != table.columns) {
        refuse(fmt::format("this row has {} values and those above it have {}", filled, table.columns));
      }
      filled = 0;
      tokens_.take();
    } else if (!tokens_.accept(",")) {
      const Matrix part = expression();
      if (part.rows > 1) refuse("joining matrices is not supported; write the table out in full");
      table.cells.insert(table.cells.end(), part.cells.begin(), part.cells.end());
      filled += static_cast<int>(part.cells.size());
    }
  }
  in_brackets_ = outer;
  return table;
}

std::vector<int> Expressions::subscript(int extent) {
  std::vector<int> positions;
  if (tokens_.accept(":")) {
    spend(extent);
    positions.resize(extent);
    std::iota(positions.begin(), positions.end(), 0);
    return positions;
  }
  const int outer = std::exchange(extent_, extent);
  for (const Cell& cell : expression().cells) {
    if (cell.value < 1 || cell.value > extent || cell.value != std::floor(cell.value)) {
      refuse(fmt::format("the subscript {} is not a whole number from 1 to {}", cell.value, extent));
    }
    positions.push_back(static_cast<int>(cell.value) - 1);
  }
  extent_ = outer;
  return positions;
}

Selection Expressions::subscripts(const Matrix& matrix) {
  const bool outer = std::exchange(in_brackets_, false);
  Selection selection;
  selection.rows = subscript(matrix.rows);
  expect(",");
  selection.columns = subscript(matrix.columns);
  expect(")");
  in_brackets_ = outer;
  spend(static_cast<double>(selection.rows.size() * selection.columns.size()));
  return selection;
}

}  // namespace mase::matpower
