// XDMF holds no data: it tells ParaView what the datasets of the result file mean.
//
// The forms used here are those that VTK's XDMF 2 reader takes with the right shapes.

#include <filesystem>
#include <pugixml.hpp>

#include "support/error.h"
#include "viewing/saved_run.h"
#include "viewing/viewing.h"

namespace absim::viewing {
namespace {

namespace fs = std::filesystem;

pugi::xml_node element(pugi::xml_node parent, const char* name,
                       const std::map<std::string, std::string>& attributes = {}) {
  pugi::xml_node node = parent.append_child(name);
  for (const auto& [key, value] : attributes) node.append_attribute(key.c_str()) = value.c_str();
  return node;
}

void add_numbers(pugi::xml_node parent, const std::string& shape, const std::string& numbers) {
  element(parent, "DataItem", {{"Format", "XML"}, {"Dimensions", shape}}).text() = numbers.c_str();
}

/// One type's agents or places in one snapshot.
class FrameWriter {
 public:
  FrameWriter(const SavedRun& run, std::string file, const Frame& frame, const std::string& type,
              pugi::xml_node series)
      : run_(run),
        file_(std::move(file)),
        type_(type),
        group_(frame.group + "/" + type),
        rows_(run.file.rows(group_ + "/_id")),
        grid_(element(series, "Grid", {{"Name", type}, {"GridType", "Uniform"}})) {
    element(grid_, "Time", {{"Value", std::to_string(frame.timestep)}});
  }

  void write_points() const {
    element(grid_, "Topology",
            {{"TopologyType", "Polyvertex"},
             {"NumberOfElements", std::to_string(rows_)},
             {"NodesPerElement", "1"}});
    // The reader fails on an empty array, but finds no point in a single number.
    if (rows_ == 0)
      return add_numbers(element(grid_, "Geometry", {{"GeometryType", "XYZ"}}), "1", "0");

    const std::string position = run_.position_of(type_);
    add_data(element(grid_, "Geometry", {{"GeometryType", width(position) == 2 ? "XY" : "XYZ"}}),
             position, fmt::format("{} {}", rows_, width(position)));
    for (const std::string& member : run_.children(group_)) {
      if (member == position) continue;
      if (is_array(member)) {
        add_data(attribute(member, "Matrix", "Node"), member,
                 fmt::format("{} 1 {}", rows_, width(member)));
      } else {
        add_plain(member, "Node", std::to_string(rows_));
      }
    }
  }

  /// `sides` has x first.
  void write_cells(std::vector<int64_t> sides) const {
    sides.resize(3, 1);
    const std::string shape = fmt::format("{} {} {}", sides[2], sides[1], sides[0]);
    element(grid_, "Topology",
            {{"TopologyType", "3DCoRectMesh"},
             {"Dimensions", fmt::format("{} {} {}", sides[2] + 1, sides[1] + 1, sides[0] + 1)}});
    const pugi::xml_node geometry = element(grid_, "Geometry", {{"GeometryType", "ORIGIN_DXDYDZ"}});
    for (const auto& [name, usual] : {std::pair("origin", 0.0), {"cell_size", 1.0}}) {
      std::vector<double> values = run_.file.attributes(group_)[name];
      values.resize(3, usual);
      add_numbers(geometry, "3", fmt::format("{} {} {}", values[2], values[1], values[0]));
    }
    for (const std::string& member : run_.children(group_))
      is_array(member) ? add_elements(member, shape) : add_plain(member, "Cell", shape);
  }

 private:
  int64_t width(const std::string& member) const { return run_.file.width(group_ + "/" + member); }
  bool is_array(const std::string& member) const {
    return width(member) > 1 && !run_.is_vector(type_, member);
  }

  pugi::xml_node attribute(const std::string& name, const char* kind, const char* centre) const {
    return element(grid_, "Attribute",
                   {{"Name", name}, {"AttributeType", kind}, {"Center", centre}});
  }

  void add_data(pugi::xml_node parent, const std::string& member, const std::string& shape) const {
    const ir::Scalar type = run_.file.type(group_ + "/" + member);
    element(parent, "DataItem",
            {{"Format", "HDF"},
             {"Dimensions", shape},
             {"NumberType", is_real(type) ? "Float" : (type == ir::Scalar::Bool ? "UChar" : "Int")},
             {"Precision", std::to_string(size_of(type))}})
        .text() = fmt::format("{}:{}/{}", file_, group_, member).c_str();
  }

  /// A scalar or a vector.
  void add_plain(const std::string& member, const char* centre, const std::string& shape) const {
    if (width(member) == 1) return add_data(attribute(member, "Scalar", centre), member, shape);
    add_data(attribute(member, "Vector", centre), member,
             fmt::format("{} {}", shape, width(member)));
  }

  /// The reader takes no matrix on a grid, so each element of an array is a field of its own.
  void add_elements(const std::string& member, const std::string& shape) const {
    for (int64_t i = 0; i < width(member); ++i) {
      const pugi::xml_node slab =
          element(attribute(fmt::format("{}[{}]", member, i), "Scalar", "Cell"), "DataItem",
                  {{"ItemType", "HyperSlab"}, {"Dimensions", shape}});
      add_numbers(slab, "3 2", fmt::format("0 {} 1 1 {} 1", i, rows_));  // start, stride, count
      add_data(slab, member, fmt::format("{} {}", rows_, width(member)));
    }
  }

  const SavedRun& run_;
  std::string file_;
  std::string type_;
  std::string group_;
  int64_t rows_;
  pugi::xml_node grid_;
};

/// The result file as seen from `folder`. XDMF ends a file's name at a colon, so such a file is
/// reached through a link.
std::string reachable_name(const std::string& path, const std::string& folder) {
  const fs::path relative = fs::proximate(path, folder);
  if (relative.string().find(':') == std::string::npos) return relative;
  const fs::path link = fs::path(folder) / "linked-results.h5";
  std::error_code error;
  if (fs::is_symlink(link, error)) fs::remove(link, error);
  fs::create_symlink(relative, link, error);
  if (error)
    throw failure("XDMF cannot name a file with a colon, and the link {} cannot be made: {}",
                  link.string(), error.message());
  return link.filename();
}

}  // namespace

std::vector<std::string> export_xdmf(const std::string& path, const std::string& folder) {
  const SavedRun run(path);
  std::vector<Frame> frames = run.frames();
  if (frames.size() > 1 && frames.back().timestep == frames.end()[-2].timestep) frames.pop_back();
  std::vector<std::string> written;
  for (const std::string& type : run.children(frames.empty() ? "/final" : frames[0].group)) {
    const std::vector<int64_t> sides = run.sides(frames[0].group + "/" + type);
    if (run.position_of(type).empty() && sides.empty()) continue;
    const std::string file = reachable_name(path, folder);
    pugi::xml_document document;
    const pugi::xml_node series =
        element(element(element(document, "Xdmf", {{"Version", "2.0"}}), "Domain"), "Grid",
                {{"Name", type}, {"GridType", "Collection"}, {"CollectionType", "Temporal"}});
    for (const Frame& frame : frames) {
      const FrameWriter writer(run, file, frame, type, series);
      sides.empty() ? writer.write_points() : writer.write_cells(sides);
    }
    written.push_back(fmt::format("{}/{}.xmf", folder, type));
    if (!document.save_file(written.back().c_str(), "  "))
      throw failure("cannot write {}", written.back());
  }
  return written;
}

}  // namespace absim::viewing
