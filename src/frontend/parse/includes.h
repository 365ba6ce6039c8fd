// Reads a model together with the files that it includes.
#pragma once

#include <string>

#include "support/source.h"

namespace absim::frontend {

/// Each `include "file";` is blanked out, and the file's text is appended once. Declarations may
/// come in any order, so the text is then a whole model by itself.
Source with_includes(Source source);

/// The same for the model in a file.
Source read_model(const std::string& path);

}  // namespace absim::frontend
