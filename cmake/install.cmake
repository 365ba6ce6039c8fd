# What `cmake --install` and the Debian package hold.
include(CMakePackageConfigHelpers)

install(TARGETS absim RUNTIME DESTINATION bin)
install(TARGETS api EXPORT absim LIBRARY DESTINATION lib)
install(DIRECTORY include/absim DESTINATION include)
install(DIRECTORY scenarios slurm DESTINATION share/absim USE_SOURCE_PERMISSIONS)
install(DIRECTORY docs DESTINATION share/doc/absim PATTERN absim.1 EXCLUDE)
install(FILES README.md LICENSE DESTINATION share/doc/absim)
install(FILES docs/absim.1 DESTINATION share/man/man1)

write_basic_package_version_file(absim-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT absim FILE absim-targets.cmake NAMESPACE absim:: DESTINATION lib/cmake/absim)
install(FILES cmake/absim-config.cmake ${PROJECT_BINARY_DIR}/absim-config-version.cmake
        DESTINATION lib/cmake/absim)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The absim project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Agent-based simulation on MPI ranks and OpenCL devices")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, pocl-opencl-icd | opencl-icd")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS gdal-bin)  # which brings the library for rasters
include(CPack)
