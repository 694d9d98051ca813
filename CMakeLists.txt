cmake_minimum_required(VERSION 3.22)
project(mase VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Distributed three-phase multi-area state estimator")

option(MASE_TESTS "Build the tests" ON)
option(MASE_PETSC "Build the centralized scheme, which needs PETSc" ON)
option(MASE_MATIO "Read MATPOWER cases in .mat files, if matio is found" ON)
option(MASE_UNITY "Compile the sources of each target as one unit" ON)
option(MASE_WERROR "Treat compiler warnings as errors" OFF)
option(MASE_PYTHON "Build the Python module; pip sets this" OFF)
option(MASE_FUZZ "Add the libFuzzer targets (needs clang)" OFF)

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

# Each folder sees the headers of the targets it links and no others.
add_subdirectory(src)
add_subdirectory(inputs)
add_subdirectory(partition)
add_subdirectory(coordination)
add_subdirectory(jobs)

include(cmake/Install.cmake)
include(cmake/Package.cmake)

if(MASE_PYTHON)
  add_subdirectory(jobs/python)
endif()

if(MASE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

if(MASE_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
