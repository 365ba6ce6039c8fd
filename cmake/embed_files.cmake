# Writes OUTPUT, a C++ file that holds the text of each of the FILES.
set(entries "")
foreach(file ${FILES})
  get_filename_component(name ${file} NAME)
  file(READ ${file} text)
  string(APPEND entries "      {\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include <map>
#include \"support/embedded.h\"
std::string_view absim::embedded_file(std::string_view name) {
  static const std::map<std::string_view, std::string_view> files = {
${entries}  };
  return files.at(name);
}
")
