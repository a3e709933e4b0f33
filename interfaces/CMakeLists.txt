# Builds the message packages ${PACKAGES}, each of which uses the packages in <package>_USES.
cmake_minimum_required(VERSION 3.21)
project(interfaces C CXX)

# Each generator would probe Python again for each package, which is half of the configuring.
find_package(Python3 REQUIRED
  COMPONENTS Interpreter Development.Module NumPy OPTIONAL_COMPONENTS Development.Embed)
file(WRITE ${CMAKE_BINARY_DIR}/already_found/FindPython3.cmake "")
list(PREPEND CMAKE_MODULE_PATH ${CMAKE_BINARY_DIR}/already_found)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(package ${PACKAGES})
  foreach(dependency std_msgs geometry_msgs ${${package}_USES})
    find_package(${dependency} REQUIRED)
  endforeach()
endforeach()

# The message wheels export a Python include folder that only their build machine has.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
set_target_properties(${imported} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")

# rclpy loads only the C type support, and C++ is most of the build time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")

# In place of ament's, which also builds an egg that the wheel has no use for.
function(ament_python_install_package name keyword folder)
  install(DIRECTORY ${folder}/ DESTINATION ${PYTHON_INSTALL_DIR}/${name})
endfunction()

foreach(PACKAGE ${PACKAGES})
  set(source ${CMAKE_BINARY_DIR}/source/${PACKAGE})
  file(COPY ${PACKAGE}/msg DESTINATION ${source})
  configure_file(package.xml.in ${source}/package.xml @ONLY)
  configure_file(package.cmake.in ${source}/CMakeLists.txt @ONLY)
  add_subdirectory(${source} ${PACKAGE})
endforeach()
