# Compiles these C++ libraries as one file each, so headers are read once and not for each message.
# The other generated files cannot be joined: they repeat names, or depend on their order.
function(join_cpp_files)
  foreach(support c cpp fastrtps_c fastrtps_cpp)
    set(target ${PROJECT_NAME}__rosidl_typesupport_${support})
    if(TARGET ${target})
      set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    endif()
  endforeach()
endfunction()
cmake_language(DEFER CALL join_cpp_files)
