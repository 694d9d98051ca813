mase_folder_library(mase_core)
target_link_libraries(mase_core PUBLIC fmt::fmt PRIVATE Eigen3::Eigen HDF5::HDF5 PkgConfig::XXHASH)
set_source_files_properties(results/provenance.cpp PROPERTIES COMPILE_DEFINITIONS MASE_VERSION="${PROJECT_VERSION}")
# A parallel HDF5's header includes MPI's, although these files make no MPI call.
set_source_files_properties(results/hdf5.cpp results/results_editor.cpp results/results_file.cpp PROPERTIES
  INCLUDE_DIRECTORIES "${MPI_C_INCLUDE_DIRS}" COMPILE_DEFINITIONS "OMPI_SKIP_MPICXX;MPICH_SKIP_MPICXX")
target_include_directories(mase_core SYSTEM PRIVATE ${KLU_INCLUDE_DIR})
target_link_libraries(mase_core PRIVATE ${KLU_LIBRARY})
include(report/embed.cmake)
