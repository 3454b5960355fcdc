# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)

file(STRINGS python/uwbchan/_version.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-uwbchan VERSION ${version} LANGUAGES NONE)

option(UWBCHAN_WERROR "Treat compiler warnings as errors" OFF)
option(UWBCHAN_TESTING "Also build the widest kernels in plain C++, for the tests" OFF)
option(UWBCHAN_NATIVE "Build the C++ engine, if pybind11 and a compiler for it are there" ON)
option(UWBCHAN_FETCH_SIGMF "Fetch the sigmf package with pip if the interpreter lacks it" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

if(UWBCHAN_NATIVE)
    include(CheckLanguage)
    check_language(CXX)
    if(CMAKE_CXX_COMPILER)
        enable_language(CXX)
    endif()
endif()

set(CMAKE_INSTALL_LIBDIR lib) # which we do not use, and which only a compiler could tell
include(cmake/Interpreter.cmake)
include(GNUInstallDirs)
set(package_dir ${UWBCHAN_PYTHON_DIR}/gnuradio/uwbchan)

set(share ${CMAKE_INSTALL_DATADIR}/gnuradio)
if(SKBUILD)
    set(share ${SKBUILD_DATA_DIR}/share/gnuradio)
endif()

add_subdirectory(lib)
add_subdirectory(python/uwbchan)

install(DIRECTORY grc/ DESTINATION ${share}/grc/blocks
        FILES_MATCHING PATTERN "*.block.yml")
install(DIRECTORY examples/ DESTINATION ${share}/examples/uwbchan
        FILES_MATCHING PATTERN "*.grc" PATTERN "*.yaml" PATTERN "*.py"
        PATTERN "__pycache__" EXCLUDE)
install(FILES MANIFEST.yml DESTINATION ${share}/manifests/uwbchan)

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)
