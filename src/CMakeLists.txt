mase_folder_library(mase_core)
target_link_libraries(mase_core PUBLIC fmt::fmt PRIVATE Eigen3::Eigen)
