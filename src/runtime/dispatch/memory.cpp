#include "runtime/dispatch/memory.h"

#include <unistd.h>

#include <cstdio>
#include <fstream>

namespace absim::dispatch {

std::optional<Choice> recall(const std::string& path, const Workload& workload) {
  std::ifstream file(path);
  Choice choice;
  if (!(file >> choice.chosen >> choice.alone_seconds) || choice.chosen < 0 || choice.chosen > 1)
    return std::nullopt;
  for (Assignment& assignment : choice.candidates) {
    assignment.resize(workload.tasks.size());
    for (std::vector<Share>& shares : assignment) {
      size_t count = 0;
      if (!(file >> count) || count == 0 || count > workload.devices.size()) return std::nullopt;
      shares.resize(count);
      double parts = 0;
      for (Share& share : shares) {
        if (!(file >> share.device >> share.part) || share.device < 0 ||
            share.device >= std::ssize(workload.devices) || share.part < 0 || parts > 1)
          return std::nullopt;
        parts += share.part;
      }
    }
  }
  return choice;
}

void remember(const std::string& path, const Choice& choice) {
  const std::string draft = path + "." + std::to_string(getpid());
  std::ofstream file(draft);
  file << choice.chosen << ' ' << choice.alone_seconds << '\n';
  for (const Assignment& assignment : choice.candidates) {
    for (const std::vector<Share>& shares : assignment) {
      file << shares.size();
      for (const Share& share : shares) file << ' ' << share.device << ' ' << share.part;
      file << '\n';
    }
  }
  file.close();
  if (!file || std::rename(draft.c_str(), path.c_str()) != 0) std::remove(draft.c_str());
}

}  // namespace absim::dispatch
