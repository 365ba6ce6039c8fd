cmake_minimum_required(VERSION 3.22)
project(absim VERSION 0.1.0 LANGUAGES C CXX)

option(ABSIM_TESTS "Build the unit tests" OFF)
option(ABSIM_WERROR "Treat warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_FLAGS_RELEASE -O2)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

set(MPI_CXX_SKIP_MPICXX ON)
set(HDF5_PREFER_PARALLEL ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(OpenCL REQUIRED)
find_package(Boost REQUIRED COMPONENTS program_options)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)
find_library(METIS metis REQUIRED)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "absim needs HDF5 built with MPI, such as Debian's libhdf5-openmpi-dev")
endif()

# A fused multiply-add would give the interpreter other bits than the devices.
add_compile_options(-ffp-contract=off -Wall -Wextra -Wno-missing-field-initializers)
if(ABSIM_WERROR)
  add_compile_options(-Werror)
endif()

# One library for each folder of src/, listed so that each needs only those above it.
function(absim_library name)
  file(GLOB sources CONFIGURE_DEPENDS src/${name}/*.cpp)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC src .)
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

absim_library(support fmt::fmt PRIVATE ZLIB::ZLIB)
absim_library(lang support)
absim_library(ir support)
absim_library(interpreter ir)
absim_library(analysis ir)
absim_library(cluster ir PRIVATE MPI::MPI_CXX)
absim_library(results cluster PRIVATE HDF5::HDF5 MPI::MPI_CXX)
absim_library(inputs results)
absim_library(checker lang analysis interpreter inputs)
absim_library(codegen analysis)
absim_library(device support PRIVATE OpenCL::OpenCL)

file(GLOB kernels CONFIGURE_DEPENDS kernels/*.cl)
add_custom_command(
  OUTPUT embedded_kernels.cpp
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=embedded_kernels.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/embed_kernels.cmake
  DEPENDS ${kernels} cmake/embed_kernels.cmake)
target_sources(codegen PRIVATE embedded_kernels.cpp)
absim_library(space cluster PRIVATE ${METIS})
absim_library(engine codegen device space interpreter inputs)
absim_library(scenario checker PRIVATE tomlplusplus::tomlplusplus)

file(GLOB cli CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(absim ${cli})
target_compile_definitions(absim PRIVATE ABSIM_VERSION="${PROJECT_VERSION}")
target_link_libraries(absim PRIVATE engine scenario Boost::program_options)
