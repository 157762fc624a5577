cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

find_package(gramian REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE gramian::core)

add_executable(readme readme.cpp)
target_link_libraries(readme PRIVATE gramian::eigen)
