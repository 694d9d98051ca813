file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS program/*.cpp)
add_executable(mase ${program_sources})
target_include_directories(mase PRIVATE program)
target_link_libraries(mase PRIVATE mase_coordination mase_inputs CLI11::CLI11)
set_target_properties(mase PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# It runs once, and takes several times longer to compile with optimisation.
set_source_files_properties(program/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
