# Compiles the report's page into mase_report.

# The files of page/ as C++ string literals, separated by commas.
function(mase_page_literals result)
  set(literals "")
  foreach(name IN LISTS ARGN)
    set(path ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/page/${name})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
    file(READ ${path} text)
    if(literals)
      string(APPEND literals ",\n")
    endif()
    string(APPEND literals "R\"mase_page(${text})mase_page\"")
  endforeach()
  set(${result} "${literals}" PARENT_SCOPE)
endfunction()

mase_page_literals(page_markup page.html)
mase_page_literals(page_style page.css)
# In the order in which they run.
mase_page_literals(page_scripts
  elements.js model.js layout.js colours.js map.js chart.js profile.js trends.js tables.js attention.js run.js
  work_wording.js evidence.js work_list.js main.js)
configure_file(${CMAKE_CURRENT_LIST_DIR}/page_sources.cpp.in page_sources.cpp @ONLY)
target_sources(mase_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_sources.cpp)
