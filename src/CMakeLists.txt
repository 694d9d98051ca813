mase_layer(support LEVEL 2 USES fmt::fmt)
mase_layer(network LEVEL 2 USES mase_support)
mase_layer(measurement LEVEL 2 USES mase_network)
mase_layer(estimation USES mase_measurement)
mase_layer(load_flow LEVEL 1 USES mase_estimation)
mase_layer(simulation LEVEL 1 USES mase_load_flow)
mase_layer(diagnosis LEVEL 1 BY_SUBFOLDER USES mase_estimation)
mase_layer(results LEVEL 2 USES mase_estimation)
mase_layer(report LEVEL 1 USES mase_results)

add_library(mase_core INTERFACE)
target_link_libraries(mase_core INTERFACE mase_simulation mase_diagnosis mase_report)

target_link_libraries(mase_support PRIVATE Eigen3::Eigen PkgConfig::XXHASH)

# Each compiles the same passes for another instruction set.
set_source_files_properties(estimation/kernels/avx2.cpp estimation/kernels/avx512.cpp estimation/kernels/portable.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

target_include_directories(mase_diagnosis SYSTEM PRIVATE ${KLU_INCLUDE_DIR})
target_link_libraries(mase_diagnosis PRIVATE ${KLU_LIBRARY})

target_link_libraries(mase_results PRIVATE HDF5::HDF5)
# Debian's HDF5 passes on a flag of its own build, with which the precompiled header would not match.
target_compile_options(mase_results PRIVATE -U_FORTIFY_SOURCE)
# A parallel HDF5's header includes MPI's, although this folder makes no MPI call.
target_include_directories(mase_results SYSTEM PRIVATE ${MPI_C_INCLUDE_DIRS})
target_compile_definitions(mase_results PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX MASE_VERSION="${PROJECT_VERSION}")

include(report/embed.cmake)
