# mase_precompile(<target> <header>...)
#
# A target that only precompiles the standard headers and the given ones, for others to reuse.
function(mase_precompile target)
  set(headers algorithm array charconv chrono cmath complex cstdint deque filesystem fstream functional map memory
    numbers numeric optional ranges set span string string_view unordered_map variant vector fmt/format.h ${ARGN})
  list(TRANSFORM headers REPLACE ".+" "<\\0>")
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cpp CONTENT "")
  add_library(${target} OBJECT ${PROJECT_BINARY_DIR}/empty.cpp)
  target_link_libraries(${target} PRIVATE fmt::fmt)
  target_precompile_headers(${target} PRIVATE ${headers})
endfunction()

# mase_compile(<target> [LEVEL <n>] [BY_SUBFOLDER])
#
# Most of a C++ compiler's time goes into the headers and templates that every file repeats, so the target's sources
# are compiled as one unit, or one for each subfolder of the calling folder. Names in a folder's anonymous namespaces
# must therefore differ. A source with properties of its own, or with SKIP_UNITY_BUILD_INCLUSION, stays apart.
#
# LEVEL replaces a release build's -O3: 2 for code with loops over every reading or node, and 1 for code that leaves
# those to others. Never 0: the linker keeps the first copy of each inline function, which would slow every caller.
function(mase_compile target)
  cmake_parse_arguments(PARSE_ARGV 1 arg BY_SUBFOLDER "LEVEL;FOLDER" "")
  if(DEFINED arg_LEVEL)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O${arg_LEVEL}>)
  endif()
  # GCC keeps a precompiled header's limits on inlining, so each level has its own. The other levels have too few
  # units to repay one.
  if(arg_LEVEL MATCHES "^[12]$")
    if(NOT TARGET mase_headers_${arg_LEVEL})
      mase_precompile(mase_headers_${arg_LEVEL})
      target_compile_options(mase_headers_${arg_LEVEL} PRIVATE $<$<CONFIG:Release>:-O${arg_LEVEL}>)
    endif()
    target_precompile_headers(${target} REUSE_FROM mase_headers_${arg_LEVEL})
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${MASE_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  if(NOT arg_BY_SUBFOLDER)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${arg_FOLDER} OUTPUT_VARIABLE inside)
    string(REGEX REPLACE "/.*" "" subfolder ${inside})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${subfolder})
  endforeach()
endfunction()

# A static library of every source under a folder. MASE_LIBRARIES lists them all, for the installed archive.
function(mase_library_of folder target)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" WITHOUT)
  foreach(source IN LISTS arg_WITHOUT)
    list(REMOVE_ITEM sources ${folder}/${source})
  endforeach()
  add_library(${target} STATIC ${sources})
  mase_compile(${target} ${arg_UNPARSED_ARGUMENTS} FOLDER ${folder})
  set_property(GLOBAL APPEND PROPERTY MASE_LIBRARIES ${target})
endfunction()

# mase_folder_library(<target> [LEVEL <n>] [BY_SUBFOLDER] [WITHOUT <source>...])
#
# The library of the calling folder, whose headers are included by their paths within it.
function(mase_folder_library target)
  mase_library_of(${CMAKE_CURRENT_SOURCE_DIR} ${target} ${ARGN})
  target_include_directories(${target} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
endfunction()

# mase_layer(<subfolder> [LEVEL <n>] [BY_SUBFOLDER] [USES <target>...])
#
# The library mase_<subfolder>, whose headers are included as "<subfolder>/name.hpp". The parent folder on the
# include path would show every sibling too, so the path is a folder that holds only a link to this one.
function(mase_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" USES)
  mase_library_of(${CMAKE_CURRENT_SOURCE_DIR}/${name} mase_${name} ${arg_UNPARSED_ARGUMENTS})
  set(view ${PROJECT_BINARY_DIR}/layers/${name})
  file(MAKE_DIRECTORY ${view})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${name} ${view}/${name} SYMBOLIC)
  target_include_directories(mase_${name} PUBLIC ${view})
  target_link_libraries(mase_${name} PUBLIC ${arg_USES})
endfunction()
