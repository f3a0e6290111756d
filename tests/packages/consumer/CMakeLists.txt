# A user's project, which knows varmet only by its installed package.
cmake_minimum_required(VERSION 3.16)
project(consumer C CXX Fortran)

find_package(varmet 999 QUIET)
if(varmet_FOUND)
  message(FATAL_ERROR "The package claims to be a later release")
endif()

if(WITH_MPI)
  find_package(MPI REQUIRED Fortran)
endif()
find_package(varmet 0.1 REQUIRED)
find_package(varmet REQUIRED) # as another part of a large project would

function(program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} ${ARGN})
endfunction()

program(from_c lennard_jones.c varmet::varmet m)
program(from_c_static lennard_jones.c varmet::static)
program(from_cxx main.cpp varmet::varmet)
program(from_fortran diagonal.f90 varmet::fortran)
program(from_fortran_again preconditioner.f90 varmet::fortran)
if(WITH_MPI)
  program(torsion_mpi torsion_mpi.f90 varmet::fortran_mpi)
endif()
