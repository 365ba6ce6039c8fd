// What a model can use without declaring it. The folder frontend/builtins fills this in.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "frontend/lower/query.h"

namespace absim::frontend {

using Builtins = std::map<std::string, std::function<Value(Call&)>>;
using Queries = std::map<std::string, std::unique_ptr<const Query>>;

struct Library {
  Builtins functions;
  Queries queries;
};

}  // namespace absim::frontend
