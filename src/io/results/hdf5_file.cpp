#include "io/results/hdf5_file.h"

#include <fcntl.h>
#include <hdf5.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <utility>

#include "support/error.h"
#include "support/memory.h"

namespace absim::results {
namespace {

using ir::Scalar;

/// Any HDF5 identifier.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }
  hid_t release() { return std::exchange(id_, H5I_INVALID_HID); }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

void start_library() {
  // The library's own clean-up at exit crashes on a file that failed to close.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  errno = 0;
}

hid_t native_type(Scalar type) {
  switch (type) {
    case Scalar::Bool: return H5T_NATIVE_UINT8;
    case Scalar::Int: return H5T_NATIVE_INT32;
    case Scalar::Long: return H5T_NATIVE_INT64;
    case Scalar::Float32: return H5T_NATIVE_FLOAT;
    default: return H5T_NATIVE_DOUBLE;
  }
}

Handle text_type(size_t length) {
  Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, std::max<size_t>(length, 1));
  H5Tset_strpad(type, H5T_STR_NULLPAD);
  H5Tset_cset(type, H5T_CSET_UTF8);
  return type;
}

std::vector<hsize_t> dimensions_of(hid_t space) {
  std::vector<hsize_t> dimensions(std::max(H5Sget_simple_extent_ndims(space), 0));
  H5Sget_simple_extent_dims(space, dimensions.data(), nullptr);
  return dimensions;
}

/// Selects whole rows, and returns the matching space in memory.
Handle select_rows(hid_t space, hsize_t offset, hsize_t count) {
  std::vector<hsize_t> size = dimensions_of(space);
  std::vector<hsize_t> start(size.size());
  start[0] = offset;
  size[0] = count;
  H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, size.data(), nullptr);
  return Handle(H5Screate_simple(static_cast<int>(size.size()), size.data(), nullptr));
}

}  // namespace

namespace {

// A large dataset starts where a stripe of a parallel file system does.
constexpr size_t kStripe = size_t{1} << 20;
constexpr size_t kLeastAligned = 8 * kStripe;

/// Calls `move(first_row, rows)` for runs of rows that are small enough for one call of HDF5.
template <typename Move>
void in_pieces(const ir::Column& column, size_t piece_bytes, const Move& move) {
  const size_t most = std::max<size_t>(piece_bytes / column.row_bytes(), 1);
  for (size_t first = 0; first < column.rows(); first += most)
    move(first, std::min(most, column.rows() - first));
}

/// HDF5's own lock needs `flock`, which some network file systems lack. It is not needed either: a
/// run locks its files with a FileLock, and they get their names only once they are closed.
Handle access_without_locks() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7) && !(H5_VERS_MINOR == 12 && H5_VERS_RELEASE == 0)
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}

/// Whether the last call failed on a part of the format that this library does not know.
bool has_met_unknown_version() {
  bool found = false;
  const auto note = [](unsigned /*depth*/, const H5E_error2_t* error, void* flag) {
    const std::string_view text = error->desc == nullptr ? "" : error->desc;
    *static_cast<bool*>(flag) |=
        error->min_num == H5E_VERSION || text.find("version") != std::string_view::npos;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note, &found);
  return found;
}

std::string cause_of_failure() {
  if (errno != 0) return std::strerror(errno);
  if (!has_met_unknown_version()) return "the file is damaged or of another layout";
  return fmt::format(
      "the file is newer than this HDF5 library ({}.{}.{}); save it for older readers, as with "
      "libver=\"earliest\" in h5py",
      H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE);
}

}  // namespace

struct Hdf5File::Impl {
  std::string path;
  cluster::Communicator ranks;
  bool is_input = false;
  Handle file;
  Handle links;
  size_t reserved = 0;
  int compression = 0;

  Impl(std::string path, cluster::Communicator ranks, bool is_input)
      : path(std::move(path)), ranks(std::move(ranks)), is_input(is_input) {}

  // Closing a shared file is collective, and a rank that is failing may be alone.
  ~Impl() {
    if (ranks.size() > 1) file.release();
  }

  template <typename Status>
  Status check(Status status, const std::string& name) const {
    if (status >= 0) return status;
    const std::string cause = cause_of_failure();
    if (is_input) throw bad_file(path, 0, "cannot read {}: {}", name, cause);
    throw Error(ExitCode::Failed, fmt::format("{}: error: cannot write {}: {}", path, name, cause));
  }

  Handle own(hid_t id, const std::string& name) const { return Handle(check(id, name)); }
  Handle dataset(const std::string& name) const {
    errno = 0;
    return own(H5Dopen2(file, name.c_str(), H5P_DEFAULT), name);
  }

  /// MPI-IO does not report a full disk cleanly, so one rank reserves the space before any writes.
  void reserve(size_t bytes) {
    constexpr size_t kMetadata = size_t{1} << 16;
    const size_t before =
        std::exchange(reserved, reserved + bytes + (bytes >= kLeastAligned ? kStripe : 0) + 2048);
    ranks.together([&] {
      if (!ranks.is_root()) return;
      rlimit limit{};
      getrlimit(RLIMIT_FSIZE, &limit);
      const int descriptor = ::open(path.c_str(), O_WRONLY);
      const bool refused = fallocate(descriptor, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(before),
                                     static_cast<off_t>(reserved - before + kMetadata)) != 0;
      const int cause = reserved + kMetadata > limit.rlim_cur ? EFBIG : (refused ? errno : 0);
      ::close(descriptor);
      errno = cause;
      check(cause == ENOSPC || cause == EDQUOT || cause == EFBIG ? -1 : 0, "the file");
    });
  }

  Handle new_dataset(const std::string& name, hid_t type, hid_t space) const {
    const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
    H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER);
    H5Pset_obj_track_times(properties, false);
    std::vector<hsize_t> chunk = dimensions_of(space);
    const size_t bytes = H5Sget_simple_extent_npoints(space) * H5Tget_size(type);
    if (constexpr size_t kLeastCompressed = 4096;
        compression > 0 && !chunk.empty() && bytes >= kLeastCompressed) {
      chunk[0] = std::clamp<hsize_t>(kStripe / (bytes / chunk[0]), 1, chunk[0]);
      H5Pset_chunk(properties, static_cast<int>(chunk.size()), chunk.data());
      H5Pset_fill_time(properties, H5D_FILL_TIME_IFSET);
      H5Pset_shuffle(properties);
      H5Pset_deflate(properties, compression);
    }
    return own(H5Dcreate2(file, name.c_str(), type, space, links, properties, H5P_DEFAULT), name);
  }

  /// Writing collectively lets MPI join the parts of several nodes, and HDF5 compress them. Each
  /// rank must then make equally many calls, if need be with no rows. Within one node it would only
  /// cost time.
  void write_rows(const std::string& name, hid_t type, const ir::Column& rows,
                  const Extent& extent) {
    const size_t most = std::max<size_t>(ranks.piece_bytes() / rows.row_bytes(), 1);
    const bool is_collective =
        ranks.size() > 1 && (compression > 0 || ranks.node().size() < ranks.size());
    const size_t longest =
        is_collective ? ranks.greatest(static_cast<int64_t>(rows.rows())) : rows.rows();
    const bool exists = H5Lexists(file, name.c_str(), H5P_DEFAULT) > 0;
    if (!exists) reserve(extent.total * rows.row_bytes());
    ranks.together([&] {
      const std::array<hsize_t, 2> size = {static_cast<hsize_t>(extent.total),
                                           rows.row_bytes() / H5Tget_size(type)};
      const Handle space(
          H5Screate_simple(extent.is_matrix || size[1] > 1 ? 2 : 1, size.data(), nullptr));
      const Handle target = exists ? dataset(name) : new_dataset(name, type, space);
      const Handle transfer(H5Pcreate(H5P_DATASET_XFER));
      if (is_collective) H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE);
      herr_t status = 0;
      for (size_t next = 0; next < longest; next += most) {
        const size_t first = std::min(next, rows.rows());
        const size_t count = std::min(most, rows.rows() - first);
        const Handle memory = select_rows(space, extent.offset + first, count);
        const std::byte nothing{};
        status = std::min(status,
                          H5Dwrite(target, type, memory, space, transfer,
                                   count > 0 ? &rows.bytes()[first * rows.row_bytes()] : &nothing));
      }
      check(status, name);
    });
  }
};

Hdf5File::Hdf5File(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Hdf5File::Hdf5File(Hdf5File&&) noexcept = default;
Hdf5File& Hdf5File::operator=(Hdf5File&&) noexcept = default;

Hdf5File::~Hdf5File() = default;

const std::string& Hdf5File::path() const { return impl_->path; }

bool Hdf5File::is_one(const std::string& path) {
  start_library();
  return H5Fis_hdf5(path.c_str()) > 0;
}

Hdf5File Hdf5File::create(const std::string& path, const cluster::Communicator& ranks,
                          int compression) {
  start_library();
  auto impl = std::make_unique<Impl>(path, ranks, false);
  const Handle access = access_without_locks();
  if (ranks.size() > 1) H5Pset_fapl_mpio(access, MPI_Comm_f2c(ranks.handle()), MPI_INFO_NULL);
  H5Pset_alignment(access, kLeastAligned, kStripe);
  impl->compression = compression;
  impl->links = Handle(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(impl->links, 1);
  // A rank of a killed run may still be writing to an old file of this name.
  ranks.together([&] {
    if (ranks.is_root()) unlink(path.c_str());
    errno = 0;
  });
  ranks.together([&] {
    impl->file = impl->own(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access), "the file");
  });
  impl->reserve(0);
  return Hdf5File(std::move(impl));
}

Hdf5File Hdf5File::open(const std::string& path) {
  start_library();
  auto impl = std::make_unique<Impl>(path, cluster::Communicator(), true);
  impl->file = impl->own(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access_without_locks()), "the file");
  return Hdf5File(std::move(impl));
}

void Hdf5File::make_group(const std::string& name) {
  if (!has(name))
    impl_->own(H5Gcreate2(impl_->file, name.c_str(), impl_->links, H5P_DEFAULT, H5P_DEFAULT), name);
}

void Hdf5File::write(const std::string& name, const ir::Column& rows, const Extent& extent) {
  impl_->write_rows(name, native_type(rows.type()), rows, extent);
}

void Hdf5File::write_text(const std::string& name, const std::string& text) {
  impl_->reserve(text.size());
  impl_->ranks.together([&] {
    const Handle type = text_type(text.size());
    const Handle dataset = impl_->new_dataset(name, type, Handle(H5Screate(H5S_SCALAR)));
    if (impl_->ranks.is_root())
      impl_->check(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.c_str()), name);
  });
}

void Hdf5File::write_texts(const std::string& name, const std::vector<std::string>& texts) {
  // Parallel HDF5 writes only texts of one fixed length.
  size_t longest = 1;
  for (const std::string& text : texts) longest = std::max(longest, text.size());
  longest = impl_->ranks.greatest(static_cast<int64_t>(longest));
  ir::Column padded(Scalar::Bool, static_cast<int>(longest), texts.size());
  for (size_t i = 0; i < texts.size(); ++i)
    std::memcpy(&padded.bytes()[i * longest], texts[i].data(), texts[i].size());
  impl_->write_rows(
      name, text_type(longest), padded,
      {impl_->ranks.total_before(std::ssize(texts)), impl_->ranks.total(std::ssize(texts))});
}

void Hdf5File::set_attribute(const std::string& object, const std::string& name,
                             const Attribute& value) {
  const auto put = [&](hid_t type, const void* data, hsize_t count = 0) {
    const Handle space(count == 0 ? H5Screate(H5S_SCALAR) : H5Screate_simple(1, &count, nullptr));
    const Handle attribute =
        impl_->own(H5Acreate_by_name(impl_->file, object.c_str(), name.c_str(), type, space,
                                     H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT),
                   name);
    impl_->check(H5Awrite(attribute, type, data), name);
  };
  if (const auto* integer = std::get_if<int64_t>(&value)) put(H5T_NATIVE_INT64, integer);
  if (const auto* real = std::get_if<double>(&value)) put(H5T_NATIVE_DOUBLE, real);
  if (const auto* text = std::get_if<std::string>(&value))
    put(text_type(text->size()), text->c_str());
  if (const auto* list = std::get_if<std::vector<int64_t>>(&value))
    put(H5T_NATIVE_INT64, list->data(), list->size());
  if (const auto* list = std::get_if<std::vector<double>>(&value))
    put(H5T_NATIVE_DOUBLE, list->data(), list->size());
}

void Hdf5File::flush() {
  impl_->ranks.together([&] { impl_->check(H5Fflush(impl_->file, H5F_SCOPE_LOCAL), "the file"); });
}

void Hdf5File::close() {
  impl_->ranks.together([&] { impl_->check(H5Fclose(impl_->file.release()), "the file"); });
  // Cutting the file to its own length frees the space that was reserved and not used.
  if (std::error_code ignored; impl_->ranks.is_root() && !impl_->is_input)
    std::filesystem::resize_file(path(), std::filesystem::file_size(path(), ignored), ignored);
}

bool Hdf5File::has(const std::string& name) const {
  // The link is asked for first, so that an object that cannot be read does not count as absent.
  return H5Lexists(impl_->file, name.c_str(), H5P_DEFAULT) > 0 ||
         H5Oexists_by_name(impl_->file, name.c_str(), H5P_DEFAULT) > 0;
}

std::vector<std::string> Hdf5File::children(const std::string& group) const {
  std::vector<std::string> names;
  const auto note = [](hid_t /*group*/, const char* name, const H5L_info_t* /*info*/, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  impl_->check(H5Literate_by_name(impl_->file, group.c_str(), H5_INDEX_NAME, H5_ITER_INC, nullptr,
                                  note, &names, H5P_DEFAULT),
               group);
  return names;
}

std::vector<std::string> Hdf5File::datasets(const std::string& group) const {
  constexpr int kDeepest = 8;  // links can form a circle
  std::vector<std::string> names;
  if (!has(group) || std::ranges::count(group, '/') > kDeepest) return names;
  for (const std::string& child : children(group)) {
    const std::string name = group + "/" + child;
    const H5I_type_t kind =
        H5Iget_type(impl_->own(H5Oopen(impl_->file, name.c_str(), H5P_DEFAULT), name));
    if (kind == H5I_DATASET) names.push_back(name);
    if (kind == H5I_GROUP) std::ranges::copy(datasets(name), std::back_inserter(names));
  }
  return names;
}

bool Hdf5File::is_text(const std::string& name) const {
  return H5Tget_class(Handle(H5Dget_type(impl_->dataset(name)))) == H5T_STRING;
}

bool Hdf5File::is_group(const std::string& name) const {
  return has(name) && H5Iget_type(impl_->own(H5Oopen(impl_->file, name.c_str(), H5P_DEFAULT),
                                             name)) == H5I_GROUP;
}

bool Hdf5File::is_unsigned_long(const std::string& name) const {
  const Handle type(H5Dget_type(impl_->dataset(name)));
  return H5Tget_class(type) == H5T_INTEGER && H5Tget_size(type) == 8 &&
         H5Tget_sign(type) == H5T_SGN_NONE;
}

bool Hdf5File::has_attribute(const std::string& object, const std::string& name) const {
  return H5Aexists_by_name(impl_->file, object.c_str(), name.c_str(), H5P_DEFAULT) > 0;
}

std::map<std::string, std::vector<double>> Hdf5File::attributes(const std::string& object) const {
  using Numbers = std::map<std::string, std::vector<double>>;
  const auto note = [](hid_t owner, const char* name, const H5A_info_t* /*info*/, void* found) {
    const Handle attribute(H5Aopen(owner, name, H5P_DEFAULT));
    std::vector<double> values(
        std::max<hssize_t>(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))), 0));
    if (!values.empty() && H5Aread(attribute, H5T_NATIVE_DOUBLE, values.data()) >= 0)
      (*static_cast<Numbers*>(found))[name] = values;
    return 0;
  };
  Numbers numbers;
  if (has(object))
    H5Aiterate_by_name(impl_->file, object.c_str(), H5_INDEX_NAME, H5_ITER_INC, nullptr, note,
                       &numbers, H5P_DEFAULT);
  return numbers;
}

std::vector<int64_t> Hdf5File::shape(const std::string& name) const {
  const Handle dataset(H5Dopen2(impl_->file, name.c_str(), H5P_DEFAULT));
  if (dataset < 0) return {};
  const std::vector<hsize_t> size = dimensions_of(Handle(H5Dget_space(dataset)));
  return {size.begin(), size.end()};
}

int64_t Hdf5File::width(const std::string& name) const {
  const std::vector<hsize_t> size = dimensions_of(Handle(H5Dget_space(impl_->dataset(name))));
  return size.size() > 1 ? static_cast<int64_t>(size[1]) : 1;
}

int64_t Hdf5File::rows(const std::string& name) const {
  const std::vector<hsize_t> size = dimensions_of(Handle(H5Dget_space(impl_->dataset(name))));
  if (size.empty()) throw bad_file(path(), 0, "'{}' is a single value, not a column", name);
  return static_cast<int64_t>(size[0]);
}

Scalar Hdf5File::type(const std::string& name) const {
  const Handle type(H5Dget_type(impl_->dataset(name)));
  const size_t size = H5Tget_size(type);
  if (H5Tget_class(type) == H5T_FLOAT) return size == 4 ? Scalar::Float32 : Scalar::Float64;
  if (size == 1) return Scalar::Bool;
  return size == 4 ? Scalar::Int : Scalar::Long;
}

ir::Column Hdf5File::read(const std::string& name, Scalar as, int64_t offset, int64_t count) const {
  if (count < 0) count = rows(name) - offset;
  const Handle dataset = impl_->dataset(name);
  const Handle space(H5Dget_space(dataset));
  const std::vector<hsize_t> size = dimensions_of(space);
  double width = 1;
  for (size_t i = 1; i < size.size(); ++i) width *= static_cast<double>(size[i]);
  if (width < 1 || width > INT32_MAX ||
      width * static_cast<double>(count) * 8 > static_cast<double>(usable_memory())) {
    throw bad_file(path(), 0, "'{}' is empty along one axis, or too large for memory", name);
  }
  const H5T_class_t kind = H5Tget_class(Handle(H5Dget_type(dataset)));
  if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM)
    throw bad_file(path(), 0, "'{}' holds {}, where numbers are needed", name,
                   kind == H5T_STRING ? "text" : "records or other composite values");
  const hid_t type =
      as == Scalar::Long && is_unsigned_long(name) ? H5T_NATIVE_UINT64 : native_type(as);
  ir::Column column(as, static_cast<int>(width), count);
  in_pieces(column, impl_->ranks.piece_bytes(), [&](size_t first, size_t rows) {
    const Handle memory = select_rows(space, offset + first, rows);
    impl_->check(H5Dread(dataset, type, memory, space, H5P_DEFAULT,
                         &column.bytes()[first * column.row_bytes()]),
                 name);
  });
  return column;
}

std::string Hdf5File::read_text(const std::string& name) const {
  const Handle dataset = impl_->dataset(name);
  std::string text(H5Tget_size(Handle(H5Dget_type(dataset))), '\0');
  const Handle one(H5Screate(H5S_SCALAR));
  impl_->check(H5Dread(dataset, text_type(text.size()), one, H5S_ALL, H5P_DEFAULT, text.data()),
               name);
  return text.substr(0, text.find('\0'));
}

std::vector<std::string> Hdf5File::read_texts(const std::string& name, int64_t offset,
                                              int64_t count) const {
  if (count < 0) count = rows(name) - offset;
  if (width(name) != 1) throw bad_file(path(), 0, "'{}' has several texts in each row", name);
  const Handle dataset = impl_->dataset(name);
  const Handle type(H5Dget_type(dataset));
  const size_t size = H5Tget_size(type);
  if (count == 0) return {};
  const Handle space(H5Dget_space(dataset));
  if (dimensions_of(space).size() > 2) throw bad_file(path(), 0, "'{}' has too many axes", name);
  const Handle memory = select_rows(space, offset, count);
  if (static_cast<size_t>(count) > usable_memory() / (size + sizeof(std::string)))
    throw bad_file(path(), 0, "'{}' is too large for memory", name);
  std::vector<std::string> texts;
  if (H5Tis_variable_str(type) > 0) {
    std::vector<char*> pointers(count);
    impl_->check(
        H5Dread(dataset, type, memory, space, H5P_DEFAULT, static_cast<void*>(pointers.data())),
        name);
    for (char* text : pointers) {
      texts.emplace_back(text == nullptr ? "" : text);
      H5free_memory(text);
    }
    return texts;
  }
  std::vector<char> padded(count * size);
  impl_->check(H5Dread(dataset, type, memory, space, H5P_DEFAULT, padded.data()), name);
  for (int64_t i = 0; i < count; ++i)
    texts.emplace_back(&padded[i * size], strnlen(&padded[i * size], size));
  return texts;
}

int64_t Hdf5File::integer_attribute(const std::string& object, const std::string& name) const {
  const Handle attribute = impl_->own(
      H5Aopen_by_name(impl_->file, object.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT), name);
  impl_->check(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) == 1 ? 0 : -1, name);
  int64_t value = 0;
  impl_->check(H5Aread(attribute, H5T_NATIVE_INT64, &value), name);
  return value;
}

}  // namespace absim::results
