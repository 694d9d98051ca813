#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "opendss/bank.hpp"

namespace mase::opendss {

struct Curve;

class Reactor : public Bank {
 public:
  static constexpr std::string_view kProperties =
      "bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z rcurve lcurve lmh normamps "
      "emergamps faultrate pctperm repair basefreq enabled like";

  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const Reactor& model) { copy_keeping_buses(*this, model); }
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  enum class Rating : std::uint8_t { kvar, ohms, matrices, sequences };

  [[nodiscard]] Matrix impedance(double hertz) const;
  [[nodiscard]] Matrix impedance_of_matrices(double frequency_ratio) const;

  double kvar_ = 100;
  double parallel_ohms_ = 0;
  Complex ohms_;
  Complex z1_;
  std::optional<Complex> z2_;
  std::optional<Complex> z0_;
  std::vector<double> resistances_;
  std::vector<double> reactances_;
  const Curve* resistance_curve_ = nullptr;
  const Curve* inductance_curve_ = nullptr;
  Rating rating_ = Rating::kvar;
  bool parallel_ = false;
};

/// A resistance, which the network lists among its reactors.
class Fault : public Bank {
 public:
  static constexpr std::string_view kProperties =
      "bus1 bus2 phases r %stddev gmatrix ontime temporary minamps normamps emergamps faultrate pctperm "
      "repair basefreq enabled like";

  Fault() { phases = 1; }
  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const Fault& model) { copy_keeping_buses(*this, model); }
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  double ohms_ = 1e-4;
  double on_seconds_ = 0;
  std::vector<double> conductances_;
};

}  // namespace mase::opendss
