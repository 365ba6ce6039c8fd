// XDMF holds no data: it tells ParaView what the datasets of the result file mean.
#include <filesystem>
#include <pugixml.hpp>

#include "support/error.h"
#include "viewing/saved_run.h"
#include "viewing/viewing.h"

namespace absim::viewing {
namespace {

pugi::xml_node element(pugi::xml_node parent, const char* name,
                       const std::map<std::string, std::string>& attributes = {}) {
  pugi::xml_node node = parent.append_child(name);
  for (const auto& [key, value] : attributes) node.append_attribute(key.c_str()) = value.c_str();
  return node;
}

/// `shape` has x last.
void add_data(pugi::xml_node parent, const SavedRun& run, const std::string& file,
              const std::string& name, const std::string& shape) {
  const ir::Scalar type = run.file.type(name);
  const int64_t width = run.file.width(name);
  element(parent, "DataItem",
          {{"Format", "HDF"},
           {"Dimensions", width > 1 ? fmt::format("{} {}", shape, width) : shape},
           {"NumberType", is_real(type) ? "Float" : (type == ir::Scalar::Bool ? "UChar" : "Int")},
           {"Precision", std::to_string(size_of(type))}})
      .text() = (file + ":" + name).c_str();
}

void add_frame(pugi::xml_node series, const SavedRun& run, const std::string& file,
               const Frame& frame, const std::string& type) {
  const std::string group = frame.group + "/" + type;
  const std::string position = run.position_of(type);
  std::vector<int64_t> sides = run.sides(group);
  std::string shape = std::to_string(run.file.rows(group + "/_id"));
  const pugi::xml_node grid = element(series, "Grid", {{"Name", type}, {"GridType", "Uniform"}});
  element(grid, "Time", {{"Value", std::to_string(frame.step)}});
  if (sides.empty()) {
    element(
        grid, "Topology",
        {{"TopologyType", "Polyvertex"}, {"NumberOfElements", shape}, {"NodesPerElement", "1"}});
    const std::string points = group + "/" + position;
    add_data(
        element(grid, "Geometry", {{"GeometryType", run.file.width(points) == 2 ? "XY" : "XYZ"}}),
        run, file, points, shape);
  } else {
    sides.resize(3, 1);
    shape = fmt::format("{} {} {}", sides[2], sides[1], sides[0]);
    element(grid, "Topology",
            {{"TopologyType", "3DCoRectMesh"},
             {"Dimensions", fmt::format("{} {} {}", sides[2] + 1, sides[1] + 1, sides[0] + 1)}});
    const pugi::xml_node geometry = element(grid, "Geometry", {{"GeometryType", "ORIGIN_DXDYDZ"}});
    for (const char* values : {"0 0 0", "1 1 1"})
      element(geometry, "DataItem", {{"Format", "XML"}, {"Dimensions", "3"}}).text() = values;
  }
  for (const std::string& member : run.children(group)) {
    const int64_t width = run.file.width(group + "/" + member);
    const char* kind = width == 1 ? "Scalar" : (width <= 3 ? "Vector" : "Matrix");
    if (member == position) continue;
    add_data(element(grid, "Attribute",
                     {{"Name", member},
                      {"AttributeType", kind},
                      {"Center", sides.empty() ? "Node" : "Cell"}}),
             run, file, group + "/" + member, shape);
  }
}

}  // namespace

std::vector<std::string> export_xdmf(const std::string& path, const std::string& folder) {
  const SavedRun run(path);
  std::vector<Frame> frames = run.frames();
  if (frames.size() > 1 && frames.back().step == frames.end()[-2].step) frames.pop_back();
  std::vector<std::string> written;
  for (const std::string& type : run.children(frames.empty() ? "/final" : frames[0].group)) {
    if (run.position_of(type).empty() && run.sides(frames[0].group + "/" + type).empty()) continue;
    pugi::xml_document document;
    const pugi::xml_node series =
        element(element(element(document, "Xdmf", {{"Version", "2.0"}}), "Domain"), "Grid",
                {{"Name", type}, {"GridType", "Collection"}, {"CollectionType", "Temporal"}});
    for (const Frame& frame : frames)
      add_frame(series, run, std::filesystem::proximate(path, folder), frame, type);
    written.push_back(fmt::format("{}/{}.xmf", folder, type));
    if (!document.save_file(written.back().c_str(), "  "))
      throw failure("cannot write {}", written.back());
  }
  return written;
}

}  // namespace absim::viewing
