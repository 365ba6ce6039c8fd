// One band of a TIFF file, with its place on the map from the tags of the GeoTIFF standard.
#include <tiffio.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <vector>

#include "io/readers/raster.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

constexpr uint32_t kPixelScale = 33550;
constexpr uint32_t kTiePoints = 33922;
constexpr uint32_t kTransformation = 34264;
constexpr uint32_t kGeoKeys = 34735;
constexpr uint32_t kNoData = 42113;  // GDAL's

std::string& last_error() {
  static thread_local std::string text;
  return text;
}

void note_error(const char* /*module*/, const char* format, va_list arguments) {
  std::array<char, 256> text{};
  std::vsnprintf(text.data(), text.size(), format, arguments);
  last_error() = text.data();
}

/// libtiff would print its messages. Its handlers belong to the whole process, so they are put
/// back.
class QuietLibrary {
 public:
  QuietLibrary() = default;
  ~QuietLibrary() {
    TIFFSetErrorHandler(errors_);
    TIFFSetWarningHandler(warnings_);
  }
  QuietLibrary(const QuietLibrary&) = delete;
  QuietLibrary& operator=(const QuietLibrary&) = delete;

 private:
  TIFFErrorHandler errors_ = TIFFSetErrorHandler(note_error);
  TIFFErrorHandler warnings_ = TIFFSetWarningHandler(nullptr);
};

using ReadSample = double (*)(const std::byte*);

template <typename T>
double read_sample(const std::byte* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return static_cast<double>(value);
}

/// By the format of a sample and its bits.
const std::map<std::pair<int, int>, ReadSample> kSamples = {
    {{SAMPLEFORMAT_UINT, 8}, read_sample<uint8_t>},
    {{SAMPLEFORMAT_INT, 8}, read_sample<int8_t>},
    {{SAMPLEFORMAT_UINT, 16}, read_sample<uint16_t>},
    {{SAMPLEFORMAT_INT, 16}, read_sample<int16_t>},
    {{SAMPLEFORMAT_UINT, 32}, read_sample<uint32_t>},
    {{SAMPLEFORMAT_INT, 32}, read_sample<int32_t>},
    {{SAMPLEFORMAT_UINT, 64}, read_sample<uint64_t>},
    {{SAMPLEFORMAT_INT, 64}, read_sample<int64_t>},
    {{SAMPLEFORMAT_IEEEFP, 32}, read_sample<float>},
    {{SAMPLEFORMAT_IEEEFP, 64}, read_sample<double>}};

class GeoTiff : public Raster {
 public:
  explicit GeoTiff(const InputFile& file)
      : path_(file.path), tiff_(TIFFOpen(path_.c_str(), "r"), TIFFClose) {
    if (!tiff_) throw damaged();
    size = {field<uint32_t>(TIFFTAG_IMAGEWIDTH), field<uint32_t>(TIFFTAG_IMAGELENGTH), 1};
    bands_ = field<uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    band_ = parse_integer(file.key("band")).value_or(1) - 1;
    if (band_ >= bands_ || (bands_ > 1 && file.key("band").empty()))
      throw bad_file(path_, 0, "the file has {}; choose one with '{}'", counted(bands_, "band"),
                     file.option("band", "1"));
    const std::pair<int, int> format(field<uint16_t>(TIFFTAG_SAMPLEFORMAT),
                                     field<uint16_t>(TIFFTAG_BITSPERSAMPLE));
    if (!kSamples.contains(format))
      throw bad_file(path_, 0,
                     "its samples have {} bits or are complex; save it with integers of 8 to 64 "
                     "bits, or with floats",
                     format.second);
    read_sample_ = kSamples.at(format);
    sample_bytes_ = format.second / 8;
    const std::span letters = list<char>(kNoData);
    no_data = parse_real(trim(std::string(letters.begin(), std::ranges::find(letters, '\0'))));
    if (no_data && read_sample_ == read_sample<float>) no_data = static_cast<float>(*no_data);
    locate();
  }

  // The image is stored in tiles, or in strips, which are taken for tiles as wide as the image.
  void read(int64_t first, int64_t end, const TakeLine& take) const override {
    const bool is_tiled = TIFFIsTiled(tiff_.get()) != 0;
    const int64_t width = is_tiled ? field<uint32_t>(TIFFTAG_TILEWIDTH) : size[0];
    const int64_t height = std::min<int64_t>(
        field<uint32_t>(is_tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP), size[1]);
    const auto line_of = [&](int64_t row) { return starts_at_top_ ? size[1] - 1 - row : row; };
    std::vector<double> values;
    for (int64_t top = 0; top < size[1]; top += height) {
      const int64_t rows = std::min(height, size[1] - top);
      const auto [low, high] = std::minmax({line_of(top), line_of(top + rows - 1)});
      if (high < first || low >= end) continue;
      values.resize(rows * size[0]);
      for (int64_t left = 0; left < size[0]; left += width) read_tile(left, top, width, values);
      for (int64_t row = 0; row < rows; ++row) {
        const int64_t line = line_of(top + row);
        if (line >= first && line < end)
          take(line, std::span(values).subspan(row * size[0], size[0]));
      }
    }
  }

 private:
  Error damaged() const {
    return bad_file(path_, 0, "cannot read this TIFF file: {}", last_error());
  }

  template <typename T>
  T field(uint32_t tag) const {
    T value{};
    TIFFGetFieldDefaulted(tiff_.get(), tag, &value);
    return value;
  }

  /// Of a tag that libtiff need not know. Empty if the file lacks it, or has it in another type.
  template <typename T>
  std::span<const T> list(uint32_t tag) const {
    const TIFFField* known = TIFFFindField(tiff_.get(), tag, TIFF_ANY);
    if (known == nullptr || TIFFDataWidth(TIFFFieldDataType(known)) != sizeof(T)) return {};
    const T* items = nullptr;
    const auto with_count = [&](auto count) {
      return TIFFGetField(tiff_.get(), tag, &count, &items) != 0 ? std::span(items, count)
                                                                 : std::span<const T>();
    };
    if (TIFFFieldPassCount(known) != 0)
      return TIFFFieldReadCount(known) == TIFF_VARIABLE2 ? with_count(uint32_t{})
                                                         : with_count(uint16_t{});
    if (TIFFFieldDataType(known) != TIFF_ASCII || TIFFGetField(tiff_.get(), tag, &items) == 0)
      return {};
    return {items, std::strlen(reinterpret_cast<const char*>(items))};
  }

  /// Whether the map's coordinates are those of a pixel's middle, rather than of its corner.
  bool is_pixel_a_point() const {
    constexpr uint16_t kRasterType = 1025;
    const std::span keys = list<uint16_t>(kGeoKeys);
    for (size_t i = 4; i + 3 < keys.size(); i += 4) {
      if (keys[i] == kRasterType) return keys[i + 3] == 2;
    }
    return false;
  }

  void locate() {
    const std::span scale = list<double>(kPixelScale);
    const std::span tie = list<double>(kTiePoints);
    const std::span matrix = list<double>(kTransformation);
    std::array<double, 2> step{};   // from one column or row to the next
    std::array<double, 2> start{};  // of the first pixel
    if (scale.size() >= 2 && tie.size() >= 6) {
      step = {scale[0], -scale[1]};
      start = {tie[3] - tie[0] * step[0], tie[4] - tie[1] * step[1]};
    } else if (matrix.size() == 16) {
      if (matrix[1] != 0 || matrix[4] != 0 || matrix[0] < 0)
        throw bad_file(path_, 0, "the raster is rotated; turn it north up first, as with gdalwarp");
      step = {matrix[0], matrix[5]};
      start = {matrix[3], matrix[7]};
    } else {
      return;
    }
    const double shift = is_pixel_a_point() ? 0.5 : 0;
    starts_at_top_ = step[1] < 0;
    cell = {step[0], std::abs(step[1]), 1};
    min = {start[0] - shift * step[0],
           start[1] + ((starts_at_top_ ? static_cast<double>(size[1]) : 0) - shift) * step[1], 0};
  }

  /// `values` has whole rows of the image, from the tile's first.
  void read_tile(int64_t left, int64_t top, int64_t width, std::vector<double>& values) const {
    TIFF* tiff = tiff_.get();
    const bool are_bands_apart = field<uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    const auto plane = static_cast<uint16_t>(are_bands_apart ? band_ : 0);
    const int64_t pixel_bytes = sample_bytes_ * (are_bands_apart ? 1 : bands_);
    const int64_t rows = std::ssize(values) / size[0];
    const bool is_tiled = TIFFIsTiled(tiff) != 0;
    const uint32_t number =
        is_tiled ? TIFFComputeTile(tiff, left, top, 0, plane) : TIFFComputeStrip(tiff, top, plane);
    const bool is_stored =
        TIFFGetStrileByteCount(tiff, number) > 0;  // GDAL may leave out empty ones
    std::vector<std::byte> bytes(rows * width * pixel_bytes);
    const auto decode = is_tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
    if (is_stored && decode(tiff, number, bytes.data(), std::ssize(bytes)) < std::ssize(bytes))
      throw damaged();
    const std::byte* samples = bytes.data() + (are_bands_apart ? 0 : band_ * sample_bytes_);
    for (int64_t row = 0; row < rows; ++row) {
      for (int64_t x = 0; x < std::min(width, size[0] - left); ++x)
        values[row * size[0] + left + x] =
            is_stored ? read_sample_(samples + (row * width + x) * pixel_bytes)
                      : no_data.value_or(0);
    }
  }

  QuietLibrary quiet_;
  std::string path_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_;
  int64_t bands_ = 1;
  int64_t band_ = 0;
  int64_t sample_bytes_ = 1;
  ReadSample read_sample_ = nullptr;
  bool starts_at_top_ = true;
};

}  // namespace

std::unique_ptr<Raster> open_geotiff(const InputFile& file) {
  using namespace std::string_literals;
  std::string start(4, ' ');
  std::ifstream(file.path, std::ios::binary).read(start.data(), std::ssize(start));
  const std::array signatures = {"II*\0"s, "MM\0*"s, "II+\0"s,
                                 "MM\0+"s};  // the last two are BigTIFF
  return std::ranges::count(signatures, start) > 0 ? std::make_unique<GeoTiff>(file) : nullptr;
}

}  // namespace absim::readers
