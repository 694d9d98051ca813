mase_folder_library(mase_partition)
target_link_libraries(mase_partition PUBLIC mase_core)
target_include_directories(mase_partition SYSTEM PRIVATE ${SCOTCH_INCLUDE_DIR})
target_link_libraries(mase_partition PRIVATE ${SCOTCH_LIBRARY} ${SCOTCH_ERROR_LIBRARY})
