# The component pexsi-names: PEXSI's own package name and layout. It is installed only on request,
# since it would hide a real PEXSI in the same prefix. It brings the rest of StarInv with it.
set(on_request COMPONENT pexsi-names EXCLUDE_FROM_ALL)
install(CODE "execute_process(COMMAND \"${CMAKE_COMMAND}\" --install \"${PROJECT_BINARY_DIR}\"
                --prefix \"\${CMAKE_INSTALL_PREFIX}\" COMMAND_ERROR_IS_FATAL ANY)" ${on_request})

set(pexsi_package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/PEXSI)
configure_package_config_file(cmake/PEXSIConfig.cmake.in package/PEXSIConfig.cmake
                              INSTALL_DESTINATION ${pexsi_package_dir}
                              PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(package/PEXSIConfigVersion.cmake VERSION 2.0.0
                                 COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/PEXSIConfig.cmake
              ${PROJECT_BINARY_DIR}/package/PEXSIConfigVersion.cmake
        DESTINATION ${pexsi_package_dir} ${on_request})

file(CREATE_LINK libstarinv-pexsi.so ${PROJECT_BINARY_DIR}/package/libpexsi.so SYMBOLIC)
install(FILES ${PROJECT_BINARY_DIR}/package/libpexsi.so TYPE LIB ${on_request})
install(FILES include/starinv/pexsi/c_pexsi_interface.h TYPE INCLUDE ${on_request})
if(TARGET starinv_pexsi_module)
  install(FILES ${PROJECT_BINARY_DIR}/src/pexsi/f_ppexsi_interface.mod TYPE INCLUDE ${on_request})
endif()
