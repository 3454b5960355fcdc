if(NOT UWBCHAN_NATIVE)
    return()
endif()

if(CMAKE_CXX_COMPILER_LOADED) # The kernels need GCC's or Clang's vectors, and POSIX.
    try_compile(builds_kernels ${CMAKE_CURRENT_BINARY_DIR}/trial ${CMAKE_CURRENT_SOURCE_DIR}/trial.cc
                CXX_STANDARD 17 COMPILE_DEFINITIONS -DUWBCHAN_LANES=4)
endif()
if(NOT builds_kernels)
    message(WARNING "Building with the NumPy engine alone, which is slower (no compiler that can "
                    "build the kernels). For the C++ engine: sudo apt install g++, or conda install "
                    "-c conda-forge cxx-compiler")
    return()
endif()

find_package(Threads REQUIRED)
execute_process(COMMAND ${Python_EXECUTABLE} -c "import numpy; print(numpy.__version__)"
                OUTPUT_VARIABLE numpy_version ERROR_QUIET)
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
                OUTPUT_VARIABLE pythons_pybind11 OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(numpy_version VERSION_GREATER_EQUAL 2)
    set(least_pybind11 2.12) # older ones misread NumPy 2's arrays
    string(CONCAT pybind11_cure "${Python_EXECUTABLE} -m pip install 'pybind11>=2.12', since NumPy 2 "
                                "needs a newer one than Debian 12 has")
else()
    set(pybind11_cure "sudo apt install pybind11-dev")
endif()
if(IS_DIRECTORY "${python_prefix}/conda-meta")
    set(pybind11_cure "conda install -c conda-forge pybind11")
endif()
find_package(pybind11 ${least_pybind11} CONFIG QUIET HINTS ${pythons_pybind11} ${python_prefix})
if(NOT Python_Development.Module_FOUND)
    message(WARNING "Building with the NumPy engine alone, which is slower (no Python headers). "
                    "For the C++ engine: sudo apt install python3-dev")
    return()
elseif(NOT pybind11_FOUND)
    message(WARNING "Building with the NumPy engine alone, which is slower (no pybind11 that "
                    "fits). For the C++ engine: ${pybind11_cure}")
    return()
endif()

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_STANDARD 17)
set(warnings -Wall -Wextra $<$<BOOL:${UWBCHAN_WERROR}>:-Werror>)

add_library(gnuradio-uwbchan STATIC engine.cc cpu.cc edges.cc loops.cc rows.cc viterbi.cc)
target_compile_features(gnuradio-uwbchan PUBLIC cxx_std_17)
target_include_directories(gnuradio-uwbchan PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(gnuradio-uwbchan PRIVATE Threads::Threads)
target_compile_options(gnuradio-uwbchan PUBLIC ${warnings} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O3>)

# The hot loops once more, for vectors of `lanes` floats, with any further compiler flags.
function(add_kernels name lanes)
    add_library(${name} OBJECT kernels/table.cc)
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/include)
    target_compile_definitions(${name} PRIVATE UWBCHAN_LANES=${lanes} UWBCHAN_TABLE=${name})
    # Without -fno-math-errno the noise's square root stays scalar. No vector crosses to other code.
    target_compile_options(${name} PRIVATE
        ${warnings} -O3 -fno-math-errno -ffp-contract=fast -Wno-psabi ${ARGN})
    target_sources(gnuradio-uwbchan PRIVATE $<TARGET_OBJECTS:${name}>)
endfunction()

add_kernels(kernels_plain4 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
    add_kernels(kernels_avx2 8 -mavx2 -mfma -mtune=skylake)
    add_kernels(kernels_avx512 16 -mavx512f -mavx512dq -mfma -mprefer-vector-width=512)
endif()
if(UWBCHAN_TESTING) # AVX-512's arithmetic, for a machine that lacks it
    add_kernels(kernels_plain16 16 -O1)
    target_compile_definitions(gnuradio-uwbchan PRIVATE UWBCHAN_TESTING)
endif()
