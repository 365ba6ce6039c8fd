# Writes OUTPUT, a C++ file that holds the text of every kernels/*.cl under SOURCE.
file(GLOB files ${SOURCE}/kernels/*.cl)
set(entries "")
foreach(file ${files})
  get_filename_component(name ${file} NAME_WE)
  file(READ ${file} text)
  string(APPEND entries "      {\"${name}\", R\"opencl(${text})opencl\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include <map>

#include \"codegen/library.h\"

std::string_view absim::codegen::library_file(std::string_view name) {
  static const std::map<std::string_view, std::string_view> files = {
${entries}  };
  return files.at(name);
}
")
