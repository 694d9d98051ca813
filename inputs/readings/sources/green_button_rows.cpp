// Green Button (NAESB's ESPI), as one row for each IntervalReading. Its Atom entries are joined by links:
//
//   UsagePoint <- MeterReading <- IntervalBlock, and MeterReading -> ReadingType
//
// The numbers in a ReadingType are those of IEC 61968-9.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "readings/files/xml.hpp"
#include "readings/sources/formats.hpp"
#include "readings/times.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

using EspiCode = Word<std::string_view>;

constexpr std::array<EspiCode, 9> kEspiUnits{{{"72", "Wh"},
                                              {"73", "varh"},
                                              {"71", "VAh"},
                                              {"38", "W"},
                                              {"63", "var"},
                                              {"61", "apparent VA"},
                                              {"29", "V"},
                                              {"5", "amps"},
                                              {"65", "power factor"}}};
constexpr std::array<EspiCode, 11> kEspiDirections{{{"", ""},
                                                    {"0", ""},
                                                    {"1", "import"},
                                                    {"19", "export"},
                                                    {"4", "net"},
                                                    {"2", "import"},
                                                    {"3", "export"},
                                                    {"15", "quadrant 1"},
                                                    {"16", "quadrant 2"},
                                                    {"17", "quadrant 3"},
                                                    {"18", "quadrant 4"}}};
constexpr std::array<EspiCode, 8> kEspiAccumulations{{{"", ""},
                                                      {"0", ""},
                                                      {"4", "interval"},
                                                      {"1", "cumulative"},
                                                      {"3", "cumulative"},
                                                      {"9", "cumulative"},
                                                      {"6", "mean"},
                                                      {"12", "instantaneous"}}};
constexpr std::array<EspiCode, 20> kEspiPhases{
    {{"", ""},      {"0", ""},     {"224", ""},   {"225", ""},   {"768", ""},  {"769", ""},  {"784", ""},
     {"128", "L1"}, {"129", "L1"}, {"64", "L2"},  {"65", "L2"},  {"32", "L3"}, {"33", "L3"}, {"512", "L1"},
     {"513", "L1"}, {"256", "L2"}, {"257", "L2"}, {"132", "ab"}, {"66", "bc"}, {"40", "ca"}}};

bool is_one_of(std::string_view code, std::initializer_list<std::string_view> codes) {
  return std::ranges::find(codes, code) != codes.end();
}

/// In the words of a channel's cell. Gas, water, peak demands and the like are to be ignored.
std::string espi_channel(pugi::xml_node type, pugi::xml_node point) {
  const auto unit = look_up(kEspiUnits, child_text(type, "uom"));
  const auto direction = look_up(kEspiDirections, child_text(type, "flowDirection"));
  const auto accumulation = look_up(kEspiAccumulations, child_text(type, "accumulationBehaviour"));
  const auto phase = look_up(kEspiPhases, child_text(type, "phase"));
  const bool is_electricity = is_one_of(child_text(type, "commodity"), {"", "0", "1", "2"}) &&
                              is_one_of(child_text(child_named(point, "ServiceCategory"), "kind"), {"", "0"});
  const bool is_extreme = !is_one_of(child_text(type, "dataQualifier"), {"", "0", "2", "12", "26"});
  if (!unit || !direction || !accumulation || !phase || !is_electricity || is_extreme) return "ignore";
  return fmt::format("{} {} {} {}", *accumulation, *direction, *unit, *phase);
}

/// Valid, raw, validated, verified, and of revenue quality. The others are edited, estimated or doubtful.
bool is_good_espi_quality(std::string_view code) {
  return is_one_of(code, {"", "0", "14", "17", "18", "19"});
}

class GreenButtonRows final : public RowSource {
 public:
  GreenButtonRows(const XmlFile& xml, std::string name) : xml_(xml), name_(std::move(name)) {
    std::vector<pugi::xml_node> entries;
    for_each_named(xml.root(), "entry", [&](pugi::xml_node entry) { entries.push_back(entry); });
    for (const pugi::xml_node entry : entries) index(entry);
    for (const pugi::xml_node entry : entries) {
      for_each_named(child_named(entry, "content"), "IntervalBlock",
                     [&](pugi::xml_node block) { blocks_.push_back(block); });
    }
    if (blocks_.empty()) {
      throw InputError(name_, 0,
                       "this XML file holds no IntervalBlock of Green Button, the only XML of readings that "
                       "mase reads; export the readings as CSV");
    }
  }

  bool next() override {
    if (cells_.empty()) {
      cells_ = {"meter name", "meter id", "channel", "end time", "interval seconds", "value", "quality"};
      line_ = 1;
      return true;
    }
    reading_ = find_named(reading_.next_sibling(), "IntervalReading");
    while (!reading_) {
      if (opened_ == blocks_.size()) return false;
      open_block(blocks_[opened_++]);
    }
    take_reading();
    return true;
  }

 private:
  /// The entries that hold one kind of resource, by the links that lead to them.
  struct Resources {
    std::string_view kind;
    std::map<std::string_view, pugi::xml_node> by_link;
    std::vector<pugi::xml_node> all;
  };

  [[noreturn]] void refuse(pugi::xml_node node, std::string_view cause) const {
    throw InputError(name_, xml_.line_of(node), cause);
  }

  static pugi::xml_node content(pugi::xml_node entry, std::string_view kind) {
    return child_named(child_named(entry, "content"), kind);
  }

  static std::vector<std::string_view> links(pugi::xml_node entry, std::string_view relation) {
    std::vector<std::string_view> found;
    for_each_named(entry, "link", [&](pugi::xml_node link) {
      if (attribute_named(link, "rel") == relation) found.push_back(trim(attribute_named(link, "href")));
    });
    return found;
  }

  void index(pugi::xml_node entry) {
    for (Resources* resources : {&points_, &meter_readings_, &types_}) {
      if (!content(entry, resources->kind)) continue;
      resources->all.push_back(entry);
      for (const std::string_view relation : {"self", "related"}) {
        for (const std::string_view link : links(entry, relation))
          resources->by_link.try_emplace(link, entry);
      }
    }
    if (const auto offset = parse_number(child_text(content(entry, "LocalTimeParameters"), "tzOffset"));
        offset && std::abs(*offset) <= 14 * 3600)
      zone_minutes_ = static_cast<int>(*offset / 60);
  }

  /// What one of the entry's links leads to. A parent's address is also the start of its children's.
  [[nodiscard]] pugi::xml_node linked(pugi::xml_node entry, const Resources& resources,
                                      std::initializer_list<std::string_view> relations) const {
    constexpr int kMostLevelsUp = 2;
    for (const std::string_view relation : relations) {
      for (std::string_view link : links(entry, relation)) {
        for (int level = 0; level <= kMostLevelsUp; ++level, link = link.substr(0, link.rfind('/'))) {
          if (const auto found = resources.by_link.find(link); found != resources.by_link.end())
            return found->second;
        }
      }
    }
    if (resources.all.size() == 1) return resources.all.front();
    refuse(entry, fmt::format("no link joins this entry to a {} of the file", resources.kind));
  }

  void open_block(pugi::xml_node block) {
    const pugi::xml_node meter_reading = linked(block.parent().parent(), meter_readings_, {"up", "self"});
    const pugi::xml_node point = linked(meter_reading, points_, {"up", "self"});
    type_ = content(linked(meter_reading, types_, {"related"}), types_.kind);
    channel_ = espi_channel(type_, content(point, points_.kind));
    title_ = child_text(point, "title");
    const std::vector<std::string_view> self = links(point, "self");
    number_ = self.empty() ? "" : self.front().substr(self.front().rfind('/') + 1);
    power_of_ten_ =
        child_text(type_, "powerOfTenMultiplier").empty() ? 0 : number(type_, "powerOfTenMultiplier");
    if (std::abs(power_of_ten_) > 12) refuse(type_, "the powerOfTenMultiplier is out of range");
    reading_ = child_named(block, "IntervalReading");
    next_start_ = parse_number(child_text(child_named(block, "interval"), "start")).value_or(kNaN);
  }

  [[nodiscard]] double number(pugi::xml_node parent, std::string_view name) const {
    if (const auto value = parse_number(child_text(parent, name))) return *value;
    refuse(parent, fmt::format("the {} {} is not a number", name, quote(child_text(parent, name))));
  }

  void take_reading() {
    line_ = xml_.line_of(reading_);
    // Readings without a period of their own follow each other from the start of their block.
    const pugi::xml_node period = child_named(reading_, "timePeriod");
    const double seconds = period ? number(period, "duration") : number(type_, "intervalLength");
    next_start_ = (period ? number(period, "start") : next_start_) + seconds;
    const std::optional<Stamp> end = stamp_of_number(next_start_, TimeUnit::unix_seconds);
    if (!end || seconds < 0) refuse(reading_, "the reading has no start and duration within range");
    end_ = label_of({TimeForm::date, end->local + zone_minutes_ * kTicksPerMinute, zone_minutes_});

    bool good = true;
    bool stated = false;
    for_each_named(reading_, "ReadingQuality", [&](pugi::xml_node quality) {
      stated = true;
      good = good && is_good_espi_quality(child_text(quality, "quality"));
    });
    if (!stated) good = is_good_espi_quality(child_text(type_, "defaultQuality"));

    double value = child_text(reading_, "value").empty() ? kNaN : number(reading_, "value");
    // A division by 1000 is exact to the last bit, where a product with 0.001 is not.
    const double scale = std::pow(10.0, std::abs(power_of_ten_));
    value = power_of_ten_ < 0 ? value / scale : value * scale;
    cells_ = {title_, number_, channel_, end_, "", "", good ? "good" : "bad"};
    numbers_ = {kNaN, kNaN, kNaN, kNaN, seconds > 0 ? seconds : kNaN, value, kNaN};
  }

  const XmlFile& xml_;
  std::string name_;
  Resources points_{"UsagePoint"};
  Resources meter_readings_{"MeterReading"};
  Resources types_{"ReadingType"};
  int zone_minutes_ = 0;  ///< Of the feed's standard time, for labels where the user names no zone.
  std::vector<pugi::xml_node> blocks_;
  std::size_t opened_ = 0;

  // Of the open block.
  pugi::xml_node type_;
  pugi::xml_node reading_;
  std::string_view title_;
  std::string_view number_;
  std::string channel_;
  double power_of_ten_ = 0;
  double next_start_ = kNaN;
  std::string end_;
};

}  // namespace

void visit_green_button(const SourceFile& file, SourceTable table, const VisitTable& visit) {
  const XmlFile xml(file.name, read_whole(*file.open(), file.name));
  table.format = "Green Button";
  table.can_reopen = true;
  table.open = [&](Notes&) { return std::make_unique<GreenButtonRows>(xml, file.name); };
  visit(table);
}

}  // namespace mase::inline readings
