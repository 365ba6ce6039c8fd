// Keeps what one run of a sweep has read or generated, for the next run that needs the same.
#pragma once

#include <any>
#include <map>
#include <string>

#include "cluster/communicator.h"

namespace absim::readers {

/// It holds one value for each input, so it never grows beyond the inputs of a single run.
struct InputCache {
  struct Entry {
    std::string key;  // all that the value depends on and that can differ between the runs
    std::any value;
  };

  std::map<std::string, Entry> entries;
};

/// Collective. What `make` gives, or has given for this key. The `cache` may be null.
template <typename T, typename Make>
T cached(InputCache* cache, const cluster::Communicator& ranks, const std::string& input,
         const std::string& key, const Make& make) {
  if (cache == nullptr) return make();
  InputCache::Entry& entry = cache->entries[input];
  if (ranks.any(!entry.value.has_value() || entry.key != key)) {
    entry = {key};
    entry.value = make();
  }
  return std::any_cast<T>(entry.value);
}

}  // namespace absim::readers
