# Finds the Python that imports GNU Radio, and the folder under the prefix that it searches.

if(NOT Python_EXECUTABLE)
    # The first python3 on the PATH is often pyenv's or conda's, which has no GNU Radio.
    execute_process(COMMAND sh ${PROJECT_SOURCE_DIR}/scripts/find-python
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(found)
        set(Python_EXECUTABLE ${found} CACHE FILEPATH "The interpreter to install for")
    else()
        message(WARNING "No python3 here imports GNU Radio, so the blocks will not work. "
                        "Install it, activate its conda environment, or pass -DPython_EXECUTABLE=...")
    endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter OPTIONAL_COMPONENTS Development.Module)

# Conda's Python and GRC do not search /usr/local.
execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(sys.prefix)"
                OUTPUT_VARIABLE python_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
file(TO_CMAKE_PATH "${python_prefix}" python_prefix)
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND IS_DIRECTORY "${python_prefix}/conda-meta")
    set(CMAKE_INSTALL_PREFIX "${python_prefix}" CACHE PATH "The prefix to install under" FORCE)
endif()

set(UWBCHAN_PYTHON_DIR "" CACHE STRING "Folder for Python packages, under the prefix")
if(NOT UWBCHAN_PYTHON_DIR)
    execute_process(
        COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/python_dir.py ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE UWBCHAN_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
message(STATUS "Installing for ${Python_EXECUTABLE} in ${CMAKE_INSTALL_PREFIX}/${UWBCHAN_PYTHON_DIR}")
