#include "simulation/draws.hpp"

#include <fmt/format.h>

#include <string>

#include "support/errors.hpp"

namespace mase::inline simulation {
namespace {

struct Failure {
  std::string message;
  bool is_input = false;

  void serialize(auto& archive) { archive(message, is_input); }
};

}  // namespace

void for_own_draws(const CommunicatorBase& communicator, int count, const std::function<void(int)>& work) {
  const auto first_of = [&](int rank) {
    return static_cast<int>(std::int64_t{count} * rank / communicator.size());
  };
  std::vector<Failure> failures;
  for (int draw = first_of(communicator.rank()); draw < first_of(communicator.rank() + 1) && failures.empty();
       ++draw) {
    try {
      work(draw);
    } catch (const std::exception& error) {
      failures.push_back({fmt::format("draw {}: {}", draw + 1, error.what()),
                          dynamic_cast<const InputError*>(&error) != nullptr});
    }
  }
  failures = communicator.gather(failures);
  if (failures.empty()) return;
  if (failures[0].is_input) throw InputError(failures[0].message);
  throw std::runtime_error(failures[0].message);
}

}  // namespace mase::inline simulation
