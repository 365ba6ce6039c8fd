#include "io/results/json_file.h"

#include <cmath>
#include <filesystem>
#include <fstream>

#include "support/error.h"

namespace absim::results {
namespace {

using TypeKind = ir::Type::Kind;

constexpr size_t kPiece = size_t{8} << 20;

// JSON has no words for the floats that are not finite; these are the ones that Python reads.
std::string json_text(ir::Scalar type, ir::Cell value) {
  if (is_real(type) && std::isnan(value.real())) return "NaN";
  if (is_real(type) && std::isinf(value.real())) return value.real() > 0 ? "Infinity" : "-Infinity";
  std::string text = ir::to_text(type, value);
  return is_real(type) && text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

/// `element` counts the values of this type that come before in their leaves' columns.
void append_value(std::string& out, const ir::Type& type, std::span<const ir::Column> leaves,
                  size_t element) {
  if (type.is_scalar() || type.kind == TypeKind::Reference) {
    out += json_text(leaves[0].type(), leaves[0].get(element));
    return;
  }
  out += type.is_record() ? '{' : '[';
  for (int i = 0; i < type.length && type.kind == TypeKind::Array; ++i) {
    if (i > 0) out += ',';
    append_value(out, *type.element, leaves, element * type.length + i);
  }
  for (const ir::Type::Member& member : type.members) {
    if (&member != type.members.data()) out += ',';
    if (type.is_record()) out += '"' + member.name + "\":";
    append_value(out, *member.type, leaves.subspan(member.first_leaf), element);
  }
  out += type.is_record() ? '}' : ']';
}

void write_rows(std::ofstream& file, const ir::Population& population, const cluster::Slice& slice,
                const cluster::Communicator& ranks) {
  const auto leaves = std::span(slice.rows.columns).subspan(population.is_place() ? 1 : 0);
  int64_t row = 0;
  for (int64_t written = 0; written < slice.total;) {
    std::string piece;
    // The rank whose turn it is holds the next row of the file.
    const bool has_turn = slice.offset + row == written;
    const int64_t first = row;
    for (; has_turn && row < static_cast<int64_t>(slice.rows.rows()) && piece.size() < kPiece;
         ++row) {
      if (slice.offset + row > 0) piece += ',';
      append_value(piece, *population.type, leaves, row);
    }
    cluster::Messages outgoing;
    if (row > first) outgoing[0] = cluster::to_bytes(std::vector(piece.begin(), piece.end()));
    for (const auto& [rank, bytes] : ranks.exchange(std::move(outgoing))) {
      file.write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes));
    }
    written += ranks.total(row - first);
  }
}

}  // namespace

void write_json(const std::string& path, const ir::Program& program,
                const cluster::Communicator& ranks, const Collect& collect) {
  std::ofstream file;
  if (ranks.is_root()) {
    // Another run in this folder may have the old file open, and their texts must not mix.
    std::error_code ignored;
    if (std::filesystem::is_regular_file(std::filesystem::symlink_status(path, ignored)))
      std::filesystem::remove(path, ignored);
    file.open(path);
  }
  const auto check = [&] {
    ranks.together([&] {
      if (ranks.is_root() && !file.flush())
        throw failure("cannot write {}: {}", path, std::strerror(errno));
    });
  };
  check();
  file << '{';
  for (int index = 0; index < std::ssize(program.populations); ++index) {
    file << (index > 0 ? ",\"" : "\"") << program.populations[index].name() << "\":[";
    write_rows(file, program.populations[index], collect(index), ranks);
    file << ']';
  }
  file << "}\n";
  check();
}

}  // namespace absim::results
