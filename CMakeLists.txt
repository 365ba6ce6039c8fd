cmake_minimum_required(VERSION 3.22)
project(absim VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux)
  message(FATAL_ERROR "absim needs Linux. On macOS or Windows, use a container, a virtual machine or WSL 2.")
endif()

option(ABSIM_TESTS "Build the unit tests" OFF)
option(ABSIM_PYTHON "Build the Python package, in build/python" OFF)
option(ABSIM_WERROR "Treat warnings as errors" OFF)
option(ABSIM_SANITIZE "Build with sanitizers, and the fuzzer; needs clang" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)  # for libraries that come from modules
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_FLAGS_RELEASE -O2)

find_program(CCACHE ccache)
if(CCACHE)
  # Relative paths let ccache serve every checkout.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()

include(cmake/dependencies.cmake)

# A fused multiply-add would give the interpreter other bits than the devices.
# Messages are read from arrays of words, which strict aliasing forbids.
add_compile_options(-fno-strict-aliasing -fno-semantic-interposition -ffp-contract=off
                    -Wall -Wextra -Wno-missing-field-initializers)
if(ABSIM_WERROR)
  add_compile_options(-Werror)
endif()
if(ABSIM_SANITIZE)
  add_compile_options(-O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS -fno-sanitize-recover=all
                      -fsanitize=address,undefined,fuzzer-no-link)
  add_link_options(-fsanitize=address,undefined,fuzzer-no-link)
endif()

# One library for each folder of src/, listed so that each needs only those above it. The library
# of src/io/sumo is called io.sumo. That of src/codegen is called generator, since CMake keeps the
# name codegen for itself.
function(absim_library name)
  string(REPLACE . / folder ${name})
  string(REPLACE generator codegen folder ${folder})
  file(GLOB sources CONFIGURE_DEPENDS src/${folder}/*.cpp)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC src .)
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

absim_library(support fmt::fmt Threads::Threads PRIVATE ZLIB::ZLIB ${CMAKE_DL_LIBS})
if(ICONV)
  target_link_libraries(support PRIVATE ${ICONV})
endif()
absim_library(ir support)
absim_library(interpreter ir)
absim_library(analysis ir)
absim_library(passes analysis)
absim_library(frontend.parse support)
absim_library(frontend.sema frontend.parse ir)
absim_library(frontend.lower frontend.sema interpreter passes)
absim_library(frontend.builtins frontend.lower)
absim_library(frontend frontend.builtins)
absim_library(generator passes)
absim_library(cluster ir PRIVATE MPI::MPI_CXX)
absim_library(io.results cluster PRIVATE HDF5::HDF5 MPI::MPI_CXX)
absim_library(io.readers io.results PRIVATE pugixml::pugixml ${CMAKE_DL_LIBS})
absim_library(io.sumo io.readers PRIVATE pugixml::pugixml)
absim_library(binding frontend io.sumo)
absim_library(runtime.device support PRIVATE OpenCL::OpenCL)
absim_library(runtime.dispatch support PRIVATE ${NLOPT})
absim_library(runtime.space passes cluster PRIVATE ${METIS})
absim_library(runtime.events cluster)
absim_library(runtime.world runtime.events runtime.space)
absim_library(runtime.kernels runtime.device runtime.space generator)
absim_library(runtime.storage runtime.kernels runtime.world interpreter)
absim_library(runtime.stepping runtime.storage runtime.dispatch)
absim_library(runtime.reference runtime.world interpreter)
absim_library(runtime.simulation runtime.stepping runtime.reference io.readers)
absim_library(io.checkpoint runtime.simulation binding PRIVATE ZLIB::ZLIB)
absim_library(scenario binding PRIVATE tomlplusplus::tomlplusplus)
absim_library(session io.checkpoint scenario)
absim_library(viewing scenario PRIVATE pugixml::pugixml nlohmann_json::nlohmann_json)
absim_library(control session viewing)
# GDAL is loaded only when a raster is read, so it is not linked.
set_source_files_properties(src/io/readers/gdal.cpp PROPERTIES COMPILE_DEFINITIONS "ABSIM_GDAL=\"${GDAL_FILE}\"")
target_include_directories(io.readers SYSTEM PRIVATE ${GDAL_HEADERS})
target_compile_definitions(session PUBLIC ABSIM_VERSION="${PROJECT_VERSION}")

file(GLOB embedded CONFIGURE_DEPENDS kernels/*.cl src/viewing/page/* src/io/sumo/*.txt)
add_custom_command(
  OUTPUT embedded.cpp
  COMMAND ${CMAKE_COMMAND} "-DFILES=${embedded}" -DOUTPUT=embedded.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/embed_files.cmake
  DEPENDS ${embedded} cmake/embed_files.cmake
  VERBATIM)
target_sources(support PRIVATE embedded.cpp)

# The C++ API. Nothing else of the library is visible.
add_library(api SHARED src/api/simulation.cpp)
set_target_properties(api PROPERTIES OUTPUT_NAME absim EXPORT_NAME absim SOVERSION 0)
target_include_directories(api PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                      $<INSTALL_INTERFACE:include>)
target_link_libraries(api PUBLIC MPI::MPI_CXX PRIVATE control -Wl,--exclude-libs,ALL)

file(GLOB cli CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(absim ${cli})
target_link_libraries(absim PRIVATE control Boost::program_options)

if(ABSIM_PYTHON OR SKBUILD)
  include(cmake/python.cmake)
endif()
if(SKBUILD)
  set_target_properties(api PROPERTIES EXCLUDE_FROM_ALL ON)
else()
  include(cmake/install.cmake)
endif()

if(ABSIM_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
  include(GoogleTest)
  file(GLOB unit_tests CONFIGURE_DEPENDS tests/unit/*.cpp)
  add_executable(unit_tests ${unit_tests})
  target_compile_options(unit_tests PRIVATE -O0)
  target_link_libraries(unit_tests PRIVATE session GTest::gmock GTest::gtest_main ZLIB::ZLIB)
  gtest_discover_tests(unit_tests)
endif()

if(ABSIM_SANITIZE)
  add_executable(fuzzer tests/fuzz/parsers.cpp)
  target_link_libraries(fuzzer PRIVATE binding generator -fsanitize=fuzzer)
endif()
