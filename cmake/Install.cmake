include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The installed program keeps to the libraries that it was built with, such as a cluster's modules.
set_target_properties(mase PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS mase mase_library)
install(DIRECTORY jobs/api/include/ TYPE INCLUDE)

set(data ${CMAKE_INSTALL_DATADIR}/mase)
install(DIRECTORY inputs/examples DESTINATION ${data} USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
install(DIRECTORY jobs/example/ DESTINATION ${data}/examples/library)
# The scripts find each other under $MASE_ROOT/jobs/slurm. The local cluster needs a checkout.
install(DIRECTORY jobs/slurm DESTINATION ${data}/jobs USE_SOURCE_PERMISSIONS PATTERN local_cluster.sh EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
# The README links to the licence by its own name.
install(FILES README.md LICENSE TYPE DOC)

# The file that the loader opens for a shared library. Unlike libname.so, it needs no development package.
function(mase_runtime_file library result)
  set(${result} ${library} PARENT_SCOPE)
  if(NOT IS_ABSOLUTE ${library} OR NOT CMAKE_OBJDUMP)
    return()
  endif()
  file(REAL_PATH ${library} real)
  cmake_path(GET real PARENT_PATH folder)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${real} OUTPUT_VARIABLE headers ERROR_QUIET)
  if(headers MATCHES "SONAME +([^\n]+)")
    if(EXISTS ${folder}/${CMAKE_MATCH_1})
      set(${result} ${folder}/${CMAKE_MATCH_1} PARENT_SCOPE)
    endif()
  endif()
endfunction()

# The archive works only with the MPI, PETSc and HDF5 that it was compiled for. So the package names those very
# files, and a consumer searches for nothing.
get_target_property(fmt_library fmt::fmt LOCATION)
get_target_property(simdjson_library simdjson::simdjson LOCATION)
set(MASE_RUNTIME_LIBRARIES)
foreach(library ${PETSC_LINK_LIBRARIES} ${HDF5_C_LIBRARIES} ${SCOTCH_LIBRARY} ${SCOTCH_ERROR_LIBRARY} ${KLU_LIBRARY}
    ${MPI_C_LIBRARIES} ${XXHASH_LINK_LIBRARIES} ${EXPORTS_LINK_LIBRARIES} ${CCTZ_LIBRARY}
    ${MATIO_LIBRARIES} ${fmt_library} ${simdjson_library})
  # An HDF5 that was built with CMake is given as a target.
  if(TARGET ${library})
    get_target_property(library ${library} LOCATION)
  endif()
  mase_runtime_file(${library} file)
  list(APPEND MASE_RUNTIME_LIBRARIES ${file})
endforeach()

set(config ${CMAKE_INSTALL_LIBDIR}/cmake/mase)
configure_package_config_file(cmake/mase-config.cmake.in package/mase-config.cmake INSTALL_DESTINATION ${config}
  PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR NO_SET_AND_CHECK_MACRO)
write_basic_package_version_file(package/mase-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION ${config})
