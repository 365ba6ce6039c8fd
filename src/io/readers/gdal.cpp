#include "io/readers/gdal.h"

#include <dlfcn.h>

#include <filesystem>

#include "support/error.h"

namespace absim::readers {
namespace {

void* open_library(const std::string& blamed) {
  // The library is looked for where it was when absim was built, and then wherever the system has
  // it.
  const std::filesystem::path built_with = ABSIM_GDAL;
  for (const std::filesystem::path& name : {built_with, built_with.filename()}) {
    if (void* library = dlopen(name.c_str(), RTLD_LAZY | RTLD_LOCAL)) return library;
  }
  throw bad_file(
      blamed, 0,
      "absim needs GDAL to read this raster ({}). On Debian or Ubuntu, run 'sudo apt install "
      "gdal-bin'; on a cluster, load the module that absim was built with",
      dlerror());
}

Gdal::Functions load(const std::string& blamed) {
  void* library = open_library(blamed);
  Gdal::Functions functions;
  const auto find = [&]<typename Function>(Function*& function, const char* name) {
    function = reinterpret_cast<Function*>(dlsym(library, name));
    if (function == nullptr) throw failure("{} has no function {}", ABSIM_GDAL, name);
  };
#define ABSIM_FIND(name) find(functions.name, #name);
  ABSIM_GDAL_FUNCTIONS(ABSIM_FIND)
#undef ABSIM_FIND
  functions.GDALAllRegister();
  return functions;
}

}  // namespace

Gdal::Gdal(const std::string& path) {
  static const Functions loaded = load(path);
  functions_ = &loaded;
  loaded.CPLPushErrorHandler(loaded.CPLQuietErrorHandler);
  loaded.CPLErrorReset();
}

Gdal::~Gdal() { functions_->CPLPopErrorHandler(); }

}  // namespace absim::readers
