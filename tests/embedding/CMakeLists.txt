# A program of somebody else's, built against an installed absim.
cmake_minimum_required(VERSION 3.22)
project(steering CXX)
find_package(absim REQUIRED)
add_executable(steering steering.cpp)
target_link_libraries(steering PRIVATE absim::absim)
add_executable(resuming resuming.cpp)
target_link_libraries(resuming PRIVATE absim::absim)
