#include <gmock/gmock.h>
#include <unistd.h>
#include <zlib.h>

#include <filesystem>
#include <map>
#include <random>

#include "binding/binder.h"
#include "io/readers/graph_generators.h"
#include "support/error.h"
#include "support/text_file.h"

namespace absim::readers {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

struct LabelledGraph : ir::Graph {
  std::vector<int64_t> labels;
  std::vector<double> weights;
};

LabelledGraph read_graph(const std::string& path) {
  binding::Options options;
  options.inputs["graph"].paths = {path};
  const Source model{"m.abl", "environment { graph: input } void main() { simulate(0) {} }"};
  const ir::Space space = binding::load(model, options).bindings.space;
  LabelledGraph graph{space.edge_lists[0], space.vertices.ids};
  for (const ir::Column& weights : space.edge_lists[0].members.columns)
    graph.weights = cluster::from_bytes<double>(weights.bytes());
  return graph;
}

class GraphFile : public testing::Test {
 protected:
  GraphFile() { std::filesystem::create_directories(folder_); }
  ~GraphFile() override { std::filesystem::remove_all(folder_); }

  LabelledGraph read(const std::string& name, const std::string& text) {
    const std::string path = folder_ / name;
    if (name.ends_with(".gz")) {
      gzFile file = gzopen(path.c_str(), "wb");
      gzputs(file, text.c_str());
      gzclose(file);
    } else {
      write_text_file(path, text);
    }
    return read_graph(path);
  }

  std::string error(const std::string& name, const std::string& text) {
    try {
      read(name, text);
    } catch (const Error& error) {
      return error.what();
    }
    return "";
  }

 private:
  std::filesystem::path folder_ = testing::TempDir() + "absim" + std::to_string(getpid());
};

TEST_F(GraphFile, EveryFormatGivesTheSamePath) {
  const std::vector<std::array<std::string, 2>> files = {
      {"a.txt", "# comment\r\n1\t2\r\n2 1\r\n3 3\r\n\r\n2\t3"},
      {"a.txt.gz", "1 2\n2 3\n"},
      {"a.csv", "\xef\xbb\xbf\"From\",\"To\"\n\"1\",\"2\"\n2, 3\n"},
      {"frame.csv", ",year,target,source\n0,1999,1,2\n1,2004,3,2\n"},
      {"networkx.txt", "1 2 {}\n2 3 {}\n"},
      {"a.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n3 3 2\n2 1\n3 2\n"},
      {"a.graph.gz", "% note\n3 2\n2\n1 3\n2\n"},
  };
  for (const auto& [name, text] : files) {
    const LabelledGraph graph = read(name, text);
    EXPECT_THAT(graph.labels, ElementsAre(1, 2, 3)) << name;
    EXPECT_THAT(graph.targets, ElementsAre(1, 0, 2, 1)) << name;
    EXPECT_TRUE(graph.weights.empty()) << name;
  }
}

TEST_F(GraphFile, EveryFormatHasWeights) {
  const std::vector<std::array<std::string, 2>> files = {
      {"a.txt", "1 2 2\n2 3 7\n"},
      {"a.csv", "Source;Target;Weight\n1;2;2,0\n2;3;7\n"},
      {"a.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 2.0\n2 3 7e0\n"},
      {"a.graph", "3 2 011\n9 2 2\n9 1 2 3 7\n9 2 7\n"},
  };
  for (const auto& [name, text] : files)
    EXPECT_THAT(read(name, text).weights, ElementsAre(2, 2, 7, 7)) << name;
}

TEST_F(GraphFile, ABlankLineOfAMetisFileIsAnIsolatedVertex) {
  EXPECT_THAT(read("a.graph", "3 1\n3\n\n1\n").starts, ElementsAre(0, 1, 1, 2));
}

TEST_F(GraphFile, MistakesAreBlamedByLine) {
  EXPECT_THAT(error("a.txt", "1 2\n3\n"), HasSubstr("a.txt:2: error: an edge needs two vertices"));
  EXPECT_THAT(error("a.txt", "1 2\n3 x\n"),
              HasSubstr("a.txt:2: error: a vertex must be a whole number"));
  EXPECT_THAT(error("a.txt", "1 2 5\n3 4\n"), HasSubstr("a.txt:2: error: the weight is missing"));
  EXPECT_THAT(error("a.txt", "# nothing\n"), HasSubstr("the file has no edges"));
  EXPECT_THAT(error("a.graph", "2 1\n2\n5\n"),
              HasSubstr("a.graph:3: error: a vertex must be a whole number from 1 to 2"));
  EXPECT_THAT(error("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n"),
              HasSubstr("promises 2 entries, but the file has 1"));
}

TEST_F(GraphFile, WeightsAreNeverLostOrMisreadInSilence) {
  EXPECT_THAT(error("a.csv", "source,target,weight\n-,-,km\n1,2,5\n"),
              HasSubstr("a.csv:2: error: a vertex must be a whole number, not '-'"));
  EXPECT_THAT(error("a.txt", "1 2\n2 3 5\n"),
              HasSubstr("a.txt:2: error: this edge has a weight, but the first has none"));
  EXPECT_THAT(error("a.csv", "1;2;0,5\n2;3;1.200\n"),
              HasSubstr("a.csv:2: error: the weight is '1.200', whose point could mark"));
  EXPECT_THAT(read("a.csv", "1;2;1.200\n").weights, ElementsAre(1.2, 1.2));
}

TEST(GraphGenerators, ComeCloseToTheirDegree) {
  const Generator generator{2000, 1};
  for (const std::vector<ir::Edge>& edges :
       {generator.random_graph(8), generator.small_world(8, 0.1), generator.scale_free(8)}) {
    EXPECT_NEAR(static_cast<double>(ir::make_graph(2000, edges).edges()), 8000, 160);
  }
}

TEST(EdgeList, PlainAndUnusualLinesMixIntoTheGraphOfAPlainMap) {
  std::mt19937 random(1);
  for (const int64_t spread : {1, 1'000'003}) {
    std::string text = "source,target,weight\n";
    std::map<std::pair<int64_t, int64_t>, double> weights;
    for (int i = 0; i < 3000; ++i) {
      const int64_t a = (static_cast<int64_t>(random() % 60) - 5) * spread;
      const int64_t b = (static_cast<int64_t>(random() % 60) - 5) * spread;
      const double weight = static_cast<double>(random() % 9) / 4;
      const std::array forms = {"{},{},{}\n", "{},{},{}\n", "{}, {} ,{}\n", "\"{}\",{}.0,{}\n\n",
                                "# a note\n{},{},{},\n"};
      text += fmt::format(fmt::runtime(forms.at(random() % forms.size())), a, b, weight);
      if (a != b) weights.insert({{{a, b}, weight}, {{b, a}, weight}});
    }
    const std::string path = testing::TempDir() + "mixed" + std::to_string(getpid()) + ".csv";
    write_text_file(path, text);
    const LabelledGraph graph = read_graph(path);
    std::remove(path.c_str());
    std::vector<std::pair<const std::pair<int64_t, int64_t>, double>> found;
    for (int32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
      for (int32_t edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge)
        found.emplace_back(std::pair(graph.labels[vertex], graph.labels[graph.targets[edge]]),
                           graph.weights[edge]);
    }
    EXPECT_TRUE(std::ranges::equal(found, weights));
  }
}

}  // namespace
}  // namespace absim::readers
