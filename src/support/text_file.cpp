#include "support/text_file.h"

#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <optional>

#include "support/error.h"
#include "support/large_vector.h"
#include "support/strings.h"

namespace absim {
namespace {

/// zlib passes files that are not gzipped through unchanged.
class UnpackedFile {
 public:
  explicit UnpackedFile(const std::string& path)
      : path_(path), file_(gzopen(path.c_str(), "rb"), gzclose) {
    if (!file_) throw bad_file(path, 0, "cannot open: {}", std::strerror(errno));
  }

  bool is_packed() const { return gzdirect(file_.get()) == 0; }
  void seek(size_t offset) { gzseek(file_.get(), static_cast<z_off_t>(offset), SEEK_SET); }

  /// Empty at the end of the file, and valid until the next call.
  std::string_view next_piece() {
    // Real text shrinks by a factor of ten or so; gzip's own maximum is 1,032.
    constexpr int64_t kLargestRatio = 200;
    constexpr int64_t kAlwaysAccepted = int64_t{64} << 20;
    const int got = gzread(file_.get(), piece_.data(), static_cast<unsigned>(piece_.size()));
    if (got <= 0) {
      int status = Z_OK;
      gzerror(file_.get(), &status);
      if (status == Z_ERRNO) throw bad_file(path_, 0, "cannot read: {}", std::strerror(errno));
      if (status != Z_OK) throw bad_file(path_, 0, "the gzip data is damaged or cut short");
      return {};
    }
    const int64_t packed = gzoffset(file_.get());
    if (packed > 0 && gztell(file_.get()) > std::max(kAlwaysAccepted, kLargestRatio * packed)) {
      throw bad_file(path_, 0,
                     "unpacks to over {} times its size; if that is right, gunzip it first",
                     kLargestRatio);
    }
    return {piece_.data(), static_cast<size_t>(got)};
  }

 private:
  const std::string& path_;
  std::unique_ptr<gzFile_s, decltype(&gzclose)> file_;
  std::string piece_ = std::string(size_t{1} << 16, '\0');
};

void require_at_most(size_t largest, size_t bytes, const std::string& path) {
  if (bytes > largest)
    throw bad_file(path, 0, "larger than the limit of {}",
                   human_bytes(static_cast<double>(largest)));
}

std::string read_bytes(const std::string& path, size_t largest) {
  UnpackedFile file(path);
  std::string bytes;
  std::error_code unknown;
  if (const size_t size = std::filesystem::file_size(path, unknown); !unknown)
    bytes.reserve(std::min(size, largest));
  for (std::string_view piece; !(piece = file.next_piece()).empty();) {
    bytes += piece;
    require_at_most(largest, bytes.size(), path);
  }
  return bytes;
}

std::optional<std::string> to_utf8(std::string& bytes, const char* encoding) {
  iconv_t handle = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(handle) == -1) return std::nullopt;
  const std::unique_ptr<void, decltype(&iconv_close)> closer(handle, iconv_close);
  std::string text(3 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  size_t left = bytes.size();
  size_t room = text.size();
  if (iconv(handle, &from, &left, &to, &room) == static_cast<size_t>(-1)) return std::nullopt;
  text.resize(text.size() - room);
  return text;
}

const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with(std::string_view("\xff\xfe\0\0", 4))) return "UTF-32LE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  if (bytes.size() < 2 || (bytes[0] == '\0') == (bytes[1] == '\0')) return nullptr;
  return bytes[1] == '\0' ? "UTF-16LE" : "UTF-16BE";
}

bool is_ascii(std::string_view bytes) {
  uint64_t seen = 0;
  for (size_t at = 0; at < bytes.size(); at += sizeof seen) {
    uint64_t word = 0;
    std::memcpy(&word, bytes.data() + at,
                at + sizeof word <= bytes.size() ? sizeof word : bytes.size() - at);
    seen |= word;
  }
  return (seen & 0x8080808080808080) == 0;
}

std::optional<std::string> decode(std::string& bytes) {
  if (const char* encoding = wide_encoding(bytes)) return to_utf8(bytes, encoding);
  if (is_ascii(bytes)) return std::move(bytes);
  if (auto text = to_utf8(bytes, "UTF-8")) return text;
  // A wrong guess at the code page garbles only comments and the accents in vertices' names.
  if (auto text = to_utf8(bytes, "WINDOWS-1252")) return text;
  return to_utf8(bytes, "ISO-8859-1");
}

/// What to do about a file in a well-known binary format. Empty for any other.
std::string_view binary_format(std::string_view bytes) {
  struct Format {
    size_t offset;
    std::string_view magic;
    std::string_view advice;
  };
  constexpr std::array<Format, 15> kFormats = {{
      {0, "PK\x03\x04", "a zip archive, such as an Excel workbook; unpack it, or save it as CSV"},
      {0, "\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"},
      {257, "ustar", "a tar archive; unpack it, and name the file inside"},
      {4, "1AY&SY", "packed with bzip2; unpack it, or pack it with gzip"},
      {0,
       "\xfd"
       "7zXZ",
       "packed with xz; unpack it, or pack it with gzip"},
      {0, "\x28\xb5\x2f\xfd", "packed with zstd; unpack it, or pack it with gzip"},
      {0, "\x93NUMPY", "a NumPy array; write it with numpy.savetxt"},
      {0, "\x80\x04\x95", "a Python pickle; write the data as CSV"},
      {0, "\x80\x05\x95", "a Python pickle; write the data as CSV"},
      {0, "PAR1", "a Parquet file; write the data as CSV"},
      {0, "ARROW1", "an Arrow or Feather file; write the data as CSV"},
      {0, std::string_view("X\n\0\0\0", 5), "an R data file; write it with write.csv"},
      {0, "RDX", "an R data file; write it with write.csv"},
      {0, "MATLAB ", "a MATLAB file; write it with writematrix"},
      {0, "\x89HDF", "an HDF5 file, which can hold a table but not this input"},
  }};
  // Text may start with the same letters, but has no control characters.
  if (std::ranges::none_of(bytes.substr(0, 512), [](unsigned char c) { return c < '\t'; }))
    return "";
  for (const Format& format : kFormats) {
    if (bytes.substr(std::min(format.offset, bytes.size())).starts_with(format.magic))
      return format.advice;
  }
  return "";
}

void unify_line_ends(std::string& text) {
  if (text.find('\r') == std::string::npos) return;
  size_t kept = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && i + 1 < text.size() && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

void remove_byte_order_mark(std::string& text) {
  constexpr std::string_view kMark = "\xef\xbb\xbf";
  if (text.starts_with(kMark)) text.erase(0, kMark.size());
}

}  // namespace

std::string read_text_file(const std::string& path, size_t largest) {
  std::string bytes = read_bytes(path, largest);
  if (const std::string_view advice = binary_format(bytes); !advice.empty())
    throw bad_file(path, 0, "not a text file: this is {}", advice);
  std::optional<std::string> text = decode(bytes);
  if (!text || text->find('\0') != std::string::npos) throw bad_file(path, 0, "not a text file");
  remove_byte_order_mark(*text);
  unify_line_ends(*text);
  return std::move(*text);
}

std::optional<size_t> size_of_text_file(const std::string& path) {
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(path, unknown)) return std::nullopt;
  UnpackedFile file(path);
  if (!file.is_packed()) return std::filesystem::file_size(path, unknown);
  size_t size = 0;
  for (std::string_view piece; !(piece = file.next_piece()).empty();) size += piece.size();
  return size;
}

std::optional<std::string> read_lines(const std::string& path, size_t begin, size_t end) {
  constexpr size_t kRoomForLastLine = 1 << 16;
  require_at_most(kLargestDataFile, end - begin, path);
  std::string text;
  text.reserve(end - begin + kRoomForLastLine);
  prefer_huge_pages(text.data(), text.capacity());
  UnpackedFile file(path);
  // A line starts at `begin` if the byte before it ends one.
  size_t at = std::max<size_t>(begin, 1) - 1;
  file.seek(at);
  bool has_begun = begin == 0;
  for (std::string_view piece; !(piece = file.next_piece()).empty(); at += piece.size()) {
    const size_t last = piece.find('\n', std::max(end - 1, at) - at);
    std::string_view wanted = piece.substr(0, last == std::string_view::npos ? last : last + 1);
    if (const size_t first = has_begun ? 0 : wanted.find('\n'); !has_begun) {
      has_begun = first != std::string_view::npos;
      wanted.remove_prefix(has_begun ? first + 1 : wanted.size());
    }
    text += wanted;
    require_at_most(kLargestDataFile, text.size(), path);
    if (last != std::string_view::npos) break;
  }
  if (text.find('\0') != std::string::npos || !(is_ascii(text) || to_utf8(text, "UTF-8")))
    return std::nullopt;
  if (begin == 0) remove_byte_order_mark(text);
  unify_line_ends(text);
  return text;
}

int64_t count_lines(std::string_view text) {
  // A short loop of a fixed length is compiled to vector instructions.
  constexpr size_t kBlock = 128;
  int64_t lines = text.empty() || text.ends_with('\n') ? 0 : 1;
  for (; text.size() >= kBlock; text.remove_prefix(kBlock)) {
    uint8_t ends = 0;
    for (size_t i = 0; i < kBlock; ++i) ends += text[i] == '\n' ? 1 : 0;
    lines += ends;
  }
  return lines + std::ranges::count(text, '\n');
}

void write_text_file(const std::string& path, std::string_view text) {
  const std::unique_ptr<FILE, decltype(&fclose)> file(std::fopen(path.c_str(), "w"), fclose);
  if (!file || std::fwrite(text.data(), 1, text.size(), file.get()) != text.size() ||
      std::fflush(file.get()) != 0) {
    throw failure("cannot write {}: {}", path, std::strerror(errno));
  }
}

void make_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) throw bad_file(path, 0, "cannot make this folder: {}", error.message());
}

bool Lines::next() {
  if (rest_.empty()) return false;
  line_ = rest_.substr(0, rest_.find('\n'));
  rest_.remove_prefix(std::min(line_.size() + 1, rest_.size()));
  ++number_;
  return true;
}

}  // namespace absim
