// GDAL's functions. The library brings about a hundred others with it, so it is loaded only when a
// raster is first read.
#pragma once

#include <cpl_error.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <gdal.h>
#include <gdalwarper.h>

#include <memory>
#include <string>

namespace absim::readers {

// clang-format off
#define ABSIM_GDAL_FUNCTIONS(F) \
  F(CPLErrorReset) F(CPLGetLastErrorMsg) F(CPLPopErrorHandler) F(CPLPushErrorHandler) \
  F(CPLQuietErrorHandler) F(CSLDestroy) F(CSLFetchNameValue) F(GDALAllRegister) F(GDALClose) \
  F(GDALCreate) F(GDALDataTypeIsComplex) F(GDALGetDriverByName) F(GDALGetFileList) \
  F(GDALGetGeoTransform) F(GDALGetMaskBand) F(GDALGetMaskFlags) F(GDALGetMetadata) \
  F(GDALGetRasterBand) F(GDALGetRasterColorInterpretation) F(GDALGetRasterCount) \
  F(GDALGetRasterDataType) F(GDALGetRasterNoDataValue) F(GDALGetRasterOffset) \
  F(GDALGetRasterScale) F(GDALGetRasterXSize) F(GDALGetRasterYSize) F(GDALOpenEx) F(GDALRasterIO) \
  F(GDALReprojectImage) F(GDALSetGeoTransform) F(GDALSetRasterNoDataValue) F(VSIFCloseL) \
  F(VSIFileFromMemBuffer) F(VSIUnlink)
// clang-format on

/// While one of these lives, GDAL keeps its messages to itself.
class Gdal {
 public:
  struct Functions {
#define ABSIM_DECLARE(name) decltype(&::name) name = nullptr;  // NOLINT(bugprone-macro-parentheses)
    ABSIM_GDAL_FUNCTIONS(ABSIM_DECLARE)
#undef ABSIM_DECLARE
  };

  /// Throws if the library is not installed, and blames the file at `path`.
  explicit Gdal(const std::string& path);
  ~Gdal();
  Gdal(const Gdal&) = delete;
  Gdal& operator=(const Gdal&) = delete;

  const Functions* operator->() const { return functions_; }

 private:
  const Functions* functions_;
};

/// Closes a dataset.
struct GdalCloser {
  void operator()(GDALDatasetH dataset) const { Gdal("")->GDALClose(dataset); }
};

using GdalDataset = std::unique_ptr<void, GdalCloser>;

}  // namespace absim::readers
