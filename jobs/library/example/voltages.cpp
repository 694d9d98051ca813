// Prints each node's estimated voltage in each snapshot: time, node, V, degrees, and the sigmas of both.
//
//   mpirun -n 4 voltages Master.dss measurements.csv

#include <cstdio>
#include <mase/mase.hpp>

namespace api = mase::v1;

int main(int argc, char** argv) {
  if (argc < 3) {
    std::fprintf(stderr, "usage: voltages NETWORK READINGS... (mase %s)\n", api::version().c_str());
    return 2;
  }
  const bool prints = api::rank() == 0;
  try {
    api::Estimator estimator({argv[1], {argv + 2, argv + argc}});
    for (const std::string& note : estimator.notes()) {
      if (prints) std::fprintf(stderr, "note: %s\n", note.c_str());
    }
    bool all_converged = true;
    for (std::size_t snapshot = 0; snapshot < estimator.times().size(); ++snapshot) {
      const api::Estimate estimate = estimator.estimate(snapshot);
      all_converged = all_converged && estimate.status == api::Status::converged;
      for (std::size_t n = 0; prints && n < estimate.voltages.size(); ++n) {
        const api::Voltage& v = estimate.voltages[n];
        if (v.state != api::NodeState::estimated) continue;
        std::printf("%s\t%s\t%.12g\t%.12g\t%.12g\t%.12g\n", estimator.times()[snapshot].c_str(),
                    estimator.nodes()[n].name.c_str(), v.volts, v.degrees, v.sigma_volts, v.sigma_degrees);
      }
    }
    return all_converged ? 0 : 3;
  } catch (const api::InputError& error) {
    if (prints) std::fprintf(stderr, "error: %s\n", error.what());
    return 2;
  }
}
