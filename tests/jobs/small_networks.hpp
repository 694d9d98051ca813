#pragma once

#include <gmock/gmock.h>

#include <algorithm>
#include <string>

#include "support/program.hpp"

namespace mase::test {

/// Two feeders from one busbar, with an open tie between their ends. Each line has 0.5 + j1 ohms a phase.
inline constexpr const char* kTwoFeeders = R"(
New Circuit.pair bus1=bar basekv=12.47 MVAsc3=1e4 MVAsc1=1e4
New LineCode.plain nphases=3 r1=0.5 x1=1 r0=0.5 x0=1 c1=0 c0=0 normamps=200
New Line.a1 bus1=bar bus2=a1 linecode=plain
New Line.a2 bus1=a1 bus2=a2 linecode=plain
New Line.b1 bus1=bar bus2=b1 linecode=plain
New Line.b2 bus1=b1 bus2=b2 linecode=plain
New Line.tie bus1=a2 bus2=b2 linecode=plain
New Load.a1 bus1=a1.1 phases=1 kV=7.2 kW=100 kvar=30 vminpu=0.5
New Load.a2 bus1=a2.1 phases=1 kV=7.2 kW=200 kvar=60 vminpu=0.5
New Load.b2 bus1=b2.1 phases=1 kV=7.2 kW=300 kvar=90 vminpu=0.5
Open Line.tie term=2
)";

/// The busbar's voltages and the load b2, in every snapshot. Feeder a has no meter.
inline constexpr const char* kTwoFeedersReadings = R"(time,id,kind,element,phase,value,sigma
,va,v,bus.bar,a,7200,10
,vb,v,bus.bar,b,7200,10
,vc,v,bus.bar,c,7200,10
,pb,p,load.b2,a,330,3
,qb,q,load.b2,a,80,3
)";

inline std::string town(const std::string& file) {
  return source_folder() / "inputs/examples/town" / file;
}

/// The first row of a dataset of texts that holds this one.
inline std::size_t row_of(const ResultsFile& file, const std::string& path, const std::string& text) {
  const Words texts = file.texts(path);
  const auto found = std::ranges::find(texts, text);
  if (found == texts.end()) throw std::runtime_error(path + " has no " + text);
  return found - texts.begin();
}

/// A cell, by its group's column of names or ids.
inline double number_at(const ResultsFile& file, const std::string& group, const std::string& name,
                        const std::string& column, int snapshot = 0) {
  const std::size_t row = row_of(file, group + (group == "measurements" ? "/id" : "/name"), name);
  return file.numbers(group + "/" + column, {snapshot})[row];
}

inline std::string text_at(const ResultsFile& file, const std::string& group, const std::string& name,
                           const std::string& column, int snapshot = 0) {
  const std::size_t row = row_of(file, group + (group == "measurements" ? "/id" : "/name"), name);
  return file.texts(group + "/" + column, {snapshot})[row];
}

/// Expects the first snapshots to be equal to the last bit, in all that does not describe the run itself.
inline void expect_same_results(const ResultsFile& one, const ResultsFile& other, int snapshots) {
  const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
  for (const std::string& group : one.groups()) {
    if (group.starts_with("timings")) continue;
    for (const StoredColumn& column : one.columns(group)) {
      const ColumnSpec& spec = column.spec;
      if (group == "areas" && !spec.per_snapshot && spec.type != CellType::text) continue;
      for (int t = 0; t < (spec.per_snapshot ? snapshots : 1); ++t) {
        Slice slice{t};
        if (spec.describes_snapshots()) slice.count = snapshots;
        ASSERT_TRUE(spec.type == CellType::text ? one.texts(spec.path, slice) == other.texts(spec.path, slice)
                                                : std::ranges::equal(one.numbers(spec.path, slice),
                                                                     other.numbers(spec.path, slice), same))
            << spec.path << " in snapshot " << t;
      }
    }
  }
}

/// Expects this status, and one message that has this text.
inline void expect_refusal(const Ended& run, const std::string& text, int status = 2) {
  EXPECT_EQ(run.status, status) << run.err;
  EXPECT_THAT(run.messages(), testing::ElementsAre(testing::HasSubstr(text))) << run.err;
}

}  // namespace mase::test
