#include "command.hpp"

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <set>

namespace mase {

bool Session::print(std::string_view text) const {
  if (!world.is_first()) return true;
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0)
    return true;
  if (errno == EPIPE) return false;
  throw std::runtime_error(std::string("cannot write to standard output: ") + std::strerror(errno));
}

void Session::tell(std::string_view text) const {
  if (world.is_first()) std::fputs(("mase: " + std::string(text) + "\n").c_str(), stderr);
}

void Session::tell(Notes& notes) const {
  std::set<std::string_view> told;
  for (const std::string& note : notes) {
    if (told.insert(note).second) tell("note: " + note);
  }
  notes.clear();
}

}  // namespace mase
