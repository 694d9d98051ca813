find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(mase_test_support STATIC ${support_sources})
target_include_directories(mase_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(mase_test_support PRIVATE MASE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  INTERFACE MASE_PETSC=$<BOOL:${MASE_PETSC}>)
set_source_files_properties(support/program.cpp PROPERTIES
  COMPILE_DEFINITIONS "MASE_PROGRAM=\"${PROJECT_BINARY_DIR}/mase\";MASE_MPIEXEC=\"${MPIEXEC_EXECUTABLE}\"")
target_link_libraries(mase_test_support PUBLIC mase_core GTest::gtest GTest::gmock)

# GCC 12 fails on the vector intrinsics that Eigen includes if they follow a precompiled header at -O0.
mase_precompile(mase_test_headers Eigen/Core gmock/gmock.h gtest/gtest.h)
target_link_libraries(mase_test_headers PRIVATE Eigen3::Eigen GTest::gtest GTest::gmock)
target_compile_options(mase_test_headers PRIVATE -O0)

# One test program from the source files under a folder of tests/.
function(mase_tests folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE mase_test_support Eigen3::Eigen ${ARGN})
  # Test bodies gain nothing from optimisation, and compile several times faster without it.
  target_compile_options(${folder}_tests PRIVATE -O0)
  target_precompile_headers(${folder}_tests REUSE_FROM mase_test_headers)
  gtest_discover_tests(${folder}_tests TEST_PREFIX ${folder}. DISCOVERY_MODE PRE_TEST
    DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600)
endfunction()

mase_tests(src GTest::gtest_main)
mase_tests(inputs mase_inputs PkgConfig::EXPORTS GTest::gtest_main)
mase_tests(partition mase_partition mase_inputs GTest::gtest_main)
mase_tests(coordination mase_coordination mase_inputs mase_studies GTest::gtest_main)
mase_tests(jobs mase_coordination mase_inputs mase_studies GTest::gtest_main)
mase_tests(package mase::mase GTest::gtest_main)
add_dependencies(jobs_tests mase)
add_dependencies(coordination_tests mase)

# Libraries that tests preload into the program, in place of what a cluster does and one machine does not.
foreach(stand_in unreliable_storage unreliable_mpi)
  add_library(${stand_in} MODULE stand_ins/${stand_in}.cpp)
  set_target_properties(${stand_in} PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET default)
  target_compile_options(${stand_in} PRIVATE -U_FORTIFY_SOURCE -fno-sanitize=all)
  target_link_options(${stand_in} PRIVATE -fno-sanitize=all)
  target_link_libraries(${stand_in} PRIVATE ${CMAKE_DL_LIBS})
  add_dependencies(jobs_tests ${stand_in})
endforeach()
