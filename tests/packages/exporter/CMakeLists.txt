# An old Fortran library in fixed form, which uses varmet and installs a package of its own.
cmake_minimum_required(VERSION 3.16)
project(model Fortran)
set(CMAKE_Fortran_FORMAT FIXED)
find_package(varmet REQUIRED COMPONENTS fortran)

add_library(model_static STATIC model.f)
target_link_libraries(model_static PRIVATE varmet::fortran)
add_library(model_shared SHARED model.f)
target_link_libraries(model_shared PUBLIC varmet::fortran)

install(TARGETS model_static model_shared EXPORT model DESTINATION lib)
install(EXPORT model NAMESPACE model:: DESTINATION lib/cmake/model)
install(FILES model-config.cmake DESTINATION lib/cmake/model)
