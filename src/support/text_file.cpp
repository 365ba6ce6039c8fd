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
#include "support/strings.h"

namespace absim {
namespace {

/// zlib passes files that are not gzipped through unchanged.
std::string read_bytes(const std::string& path, size_t largest) {
  // Real text shrinks by a factor of ten or so; gzip's own maximum is 1,032.
  constexpr size_t kLargestRatio = 200;
  constexpr size_t kAlwaysAccepted = size_t{64} << 20;
  const std::unique_ptr<gzFile_s, decltype(&gzclose)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file) throw bad_file(path, 0, "cannot open: {}", std::strerror(errno));

  std::string bytes;
  std::error_code unknown;
  if (const size_t size = std::filesystem::file_size(path, unknown); !unknown)
    bytes.reserve(std::min(size, largest));
  std::string piece(size_t{1} << 16, '\0');
  while (true) {
    const int got = gzread(file.get(), piece.data(), static_cast<unsigned>(piece.size()));
    if (got <= 0) break;
    bytes.append(piece, 0, got);
    if (bytes.size() > largest) {
      throw bad_file(path, 0, "larger than the limit of {}", human_bytes(double(largest)));
    }
    const auto packed = gzoffset(file.get());
    if (packed > 0 && bytes.size() > std::max(kAlwaysAccepted, kLargestRatio * packed)) {
      throw bad_file(path, 0,
                     "unpacks to over {} times its size; if that is right, gunzip it first",
                     kLargestRatio);
    }
  }
  int status = Z_OK;
  gzerror(file.get(), &status);
  if (status == Z_ERRNO) throw bad_file(path, 0, "cannot read: {}", std::strerror(errno));
  if (status != Z_OK) throw bad_file(path, 0, "the gzip data is damaged or cut short");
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

}  // namespace

std::string read_text_file(const std::string& path, size_t largest) {
  std::string bytes = read_bytes(path, largest);
  if (const std::string_view advice = binary_format(bytes); !advice.empty())
    throw bad_file(path, 0, "not a text file: this is {}", advice);
  std::optional<std::string> text = decode(bytes);
  if (!text || text->find('\0') != std::string::npos) throw bad_file(path, 0, "not a text file");
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  if (text->starts_with(kByteOrderMark)) text->erase(0, kByteOrderMark.size());
  unify_line_ends(*text);
  return std::move(*text);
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
