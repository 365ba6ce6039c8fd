// Hands out 0, 1, 2... to whichever rank asks next, with no rank set aside to serve them.
//
// A ticket is taken by making a file of its number, which only one rank can do. MPI's one-sided
// operations would serve too, but many installations lack them between nodes.
#pragma once

#include <cstdint>
#include <string>

namespace absim::control {

class TicketFolder {
 public:
  /// All ranks must see the folder, which is empty at first. Without one, this rank is the only one
  /// to take tickets.
  explicit TicketFolder(std::string folder = "") : folder_(std::move(folder)) {}

  int64_t take();

 private:
  std::string path_of(int64_t ticket) const { return folder_ + "/" + std::to_string(ticket); }
  void skip_taken();

  std::string folder_;
  int64_t next_ = 0;  // all tickets before this one are taken
};

}  // namespace absim::control
