cmake_minimum_required(VERSION 3.21)
project(race LANGUAGES CXX)

# Eigen gets its best: this machine's instructions, and threads for its products.
set(CMAKE_BUILD_TYPE Release)
find_package(gramian REQUIRED)
find_package(OpenMP REQUIRED)
add_executable(race race.cpp)
target_compile_options(race PRIVATE -march=native)
target_link_libraries(race PRIVATE gramian::eigen OpenMP::OpenMP_CXX)
