#include "command.hpp"

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <set>

namespace mase {

void remove_repeats(Notes& notes) {
  std::set<std::string> seen;
  std::erase_if(notes, [&](const std::string& note) { return !seen.insert(note).second; });
}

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
  remove_repeats(notes);
  for (const std::string& note : notes) tell("note: " + note);
  notes.clear();
}

}  // namespace mase
