#include "diagnosis/parameters/corrected_model.hpp"

#include <algorithm>
#include <cmath>

namespace mase::inline parameters {
namespace {

void correct_impedance(Network& network, Element& element, const Amounts& amounts) {
  PrimitiveModel primitive = network.primitives[element.primitive];
  for (Complex& z : primitive.impedance) z = {z.real() * (1 + amounts[1]), z.imag() * (1 + amounts[0])};
  for (MatrixEntry& entry : primitive.shunt) entry.value *= 1 + amounts[2];
  for (MatrixEntry& entry : primitive.core) entry.value *= 1 + amounts[2];
  element.primitive = network.primitives.add(std::move(primitive));
}

}  // namespace

void correct_network(Network& network, const PossibleCause& cause, const Amounts& amounts) {
  if (cause.kind == CauseKind::phase) {
    Leg& leg = network.legs[network.devices[DeviceIndex(cause.target)].first_leg];
    leg = turned_leg(network, leg, cause.choice);
    return;
  }
  Element& element = network.elements[ElementIndex(cause.target)];
  if (cause.kind == CauseKind::impedance) correct_impedance(network, element, amounts);
  if (cause.kind == CauseKind::length) element.length *= 1 + amounts[0];
  if (cause.kind == CauseKind::tap)
    network.terminals[element.first_terminal + cause.choice].tap += amounts[0];
  if (cause.kind == CauseKind::state) element.in_service = cause.choice == 1;
}

// In pieces, so that no rank holds every peer's sums at once.
void Series::add_up(std::vector<double>& sums) const {
  constexpr std::size_t kPiece = 1U << 14U;
  if (peers == nullptr) return;
  for (std::size_t start = 0; start < sums.size(); start += kPiece) {
    const std::span piece = std::span(sums).subspan(start, std::min(kPiece, sums.size() - start));
    const std::vector<double> all = pool(std::vector(piece.begin(), piece.end()));
    std::ranges::fill(piece, 0);
    for (std::size_t k = 0; k < all.size(); ++k) piece[k % piece.size()] += all[k];
  }
}

CorrectedModel::CorrectedModel(Estimator& estimator, const Series& series)
    : estimator_(&estimator), series_(&series), records_(estimator.areas().size()), first_samples_{0} {
  for (const AreaState& area : estimator.areas())
    first_samples_.push_back(first_samples_.back() + area.model().channels.count());
  samples_.resize(first_samples_.back());
}

CorrectedModel::~CorrectedModel() {
  restore();
}

Network& CorrectedModel::edit(int place) {
  Network& network = estimator_->areas()[place].edit_network();
  if (!records_[place].is_edited)
    records_[place] = {true, network.elements, network.terminals, network.legs, network.primitives.size()};
  return network;
}

void CorrectedModel::restore() {
  for (std::size_t place = 0; place < records_.size(); ++place) {
    Records& records = records_[place];
    if (!records.is_edited) continue;
    Network& network = estimator_->areas()[place].edit_network();
    network.elements = std::move(records.elements);
    network.terminals = std::move(records.terminals);
    network.legs = std::move(records.legs);
    network.primitives.resize(records.primitives);
    records.is_edited = false;
  }
}

// z = (1 + scale error) h + offset + error, so the scale errors come off last.
std::vector<Sample> CorrectedModel::corrected_samples(int snapshot, const Corrections& corrections) const {
  std::vector<Sample> samples = samples_;
  for (const bool scales : {false, true}) {
    for (const auto& [cause, amounts] : corrections.amounts) {
      const int place = place_of(cause);
      if (place < 0 || is_in_network(cause.kind) || scales != (cause.kind == CauseKind::meter_scale))
        continue;
      Sample& sample = samples[first_samples_[place] + cause.target];
      if (scales) {
        const double factor = meter_factor(amounts[0]);
        sample = {sample.value / factor, sample.sigma / std::abs(factor)};
      } else if (cause.kind == CauseKind::meter_offset || cause.choice == snapshot) {
        sample.value -= amounts[0];
      }
    }
  }
  for (const PossibleCause& cause : corrections.left_out) {
    if (place_of(cause) >= 0 && cause.kind != CauseKind::gross_error)
      samples[first_samples_[place_of(cause)] + cause.target] = {};
  }
  return samples;
}

void CorrectedModel::load(int snapshot, const Corrections& corrections, double looseness) {
  if (snapshot != snapshot_) series_->stream->read(snapshot, samples_);
  snapshot_ = snapshot;
  restore();
  estimator_->load(corrected_samples(snapshot, corrections), series_->timestamps[snapshot].hour,
                   series_->policy);
  for (const auto& [cause, amounts] : corrections.amounts) {
    if (place_of(cause) >= 0 && is_in_network(cause.kind))
      correct_network(edit(place_of(cause)), cause, amounts);
  }
  for (const PossibleCause& cause : corrections.left_out) {
    if (place_of(cause) >= 0 && cause.kind == CauseKind::gross_error && cause.choice == snapshot)
      estimator_->areas()[place_of(cause)].observations().set_excluded(cause.target, true);
  }
  for (AreaState& area : estimator_->areas()) area.observations().loosen_pseudo(looseness);
}

const Element& CorrectedModel::recorded(int place, ElementIndex element) const {
  const Records& records = records_[place];
  return (records.is_edited ? records.elements
                            : estimator_->areas()[place].model().network.elements)[element];
}

const Leg& CorrectedModel::recorded(int place, LegIndex leg) const {
  const Records& records = records_[place];
  return (records.is_edited ? records.legs : estimator_->areas()[place].model().network.legs)[leg];
}

}  // namespace mase::inline parameters
