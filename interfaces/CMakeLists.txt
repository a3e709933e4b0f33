# Builds the message package in the folder ${PACKAGE}. setup.py runs this once for each.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE} C CXX)

set(dependencies std_msgs geometry_msgs unique_identifier_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(dependency ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

# The message wheels export a Python include folder that only their build machine has.
foreach(dependency builtin_interfaces ${dependencies})
  set_target_properties(${dependency}::${dependency}__rosidl_generator_py
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()

# rclpy loads only the C type support, and C++ is most of the build time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")

configure_file(package.xml.in package.xml @ONLY)
ament_package_xml(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

set(folder ${CMAKE_CURRENT_SOURCE_DIR}/${PACKAGE})
file(GLOB messages RELATIVE ${folder} ${folder}/msg/*.msg)
list(TRANSFORM messages PREPEND "${folder}:")
rosidl_generate_interfaces(${PACKAGE} ${messages} DEPENDENCIES ${dependencies})

# The type descriptions reuse static names, so they cannot share a compiler run.
get_target_property(descriptions ${PACKAGE}__rosidl_generator_c SOURCES)
list(FILTER descriptions INCLUDE REGEX "__description[.]c$")
set_source_files_properties(${descriptions} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
