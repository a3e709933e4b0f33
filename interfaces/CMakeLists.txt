# Builds the message package ${PACKAGE}, which uses the packages ${USES}.
# setup.py puts a copy of this beside the messages of each.
cmake_minimum_required(VERSION 3.21)
project(${PACKAGE} C CXX)

set(dependencies std_msgs geometry_msgs ${USES})
list(REMOVE_DUPLICATES dependencies)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(dependency ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

# The message wheels export a Python include folder that only their build machine has.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
set_target_properties(${imported} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")

# rclpy loads only the C type support, and C++ is most of the build time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")

configure_file(package.xml.in ${CMAKE_CURRENT_SOURCE_DIR}/package.xml @ONLY)

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PACKAGE} ${messages} DEPENDENCIES ${dependencies})

# The type descriptions reuse static names, so they cannot share a compiler run.
get_target_property(descriptions ${PACKAGE}__rosidl_generator_c SOURCES)
list(FILTER descriptions INCLUDE REGEX "__description[.]c$")
set_source_files_properties(${descriptions} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# So that another package here can find this one.
ament_package()
