# A project that knows only the installed package of that library.
cmake_minimum_required(VERSION 3.16)
project(user Fortran)
find_package(model REQUIRED)
foreach(kind static shared)
  add_executable(${kind} main.f90)
  target_link_libraries(${kind} model::model_${kind})
endforeach()
