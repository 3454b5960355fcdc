if(NOT UWBCHAN_NATIVE)
    return()
endif()

find_package(Threads REQUIRED)
execute_process(COMMAND ${Python_EXECUTABLE} -c "import numpy; print(numpy.__version__)"
                OUTPUT_VARIABLE numpy_version ERROR_QUIET)
if(numpy_version VERSION_GREATER_EQUAL 2)
    find_package(pybind11 2.12 CONFIG QUIET) # older ones misread NumPy 2's arrays
else()
    find_package(pybind11 CONFIG QUIET)
endif()
find_path(FFTW_INCLUDE_DIR fftw3.h)
find_library(FFTW_LIBRARY fftw3f)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads)
find_path(VOLK_INCLUDE_DIR volk/volk.h)
find_library(VOLK_LIBRARY volk)

foreach(needed Python_Development.Module_FOUND pybind11_FOUND FFTW_INCLUDE_DIR FFTW_LIBRARY
               FFTW_THREADS_LIBRARY VOLK_INCLUDE_DIR VOLK_LIBRARY)
    if(NOT ${needed})
        message(WARNING "Building with the NumPy engine alone, which is slower (no ${needed}). "
                        "For the C++ engine: sudo apt install gnuradio-dev libfftw3-dev "
                        "pybind11-dev python3-dev")
        return()
    endif()
endforeach()

add_library(gnuradio-uwbchan STATIC engine.cc fft.cc kernels.cc noise.cc)
set_target_properties(gnuradio-uwbchan PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_compile_features(gnuradio-uwbchan PUBLIC cxx_std_17)
target_include_directories(gnuradio-uwbchan PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_include_directories(gnuradio-uwbchan SYSTEM PRIVATE ${FFTW_INCLUDE_DIR} ${VOLK_INCLUDE_DIR})
target_link_libraries(gnuradio-uwbchan PRIVATE
    ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} ${VOLK_LIBRARY} Threads::Threads ${CMAKE_DL_LIBS})
target_compile_options(gnuradio-uwbchan
    PUBLIC -Wall -Wextra $<$<BOOL:${UWBCHAN_WERROR}>:-Werror>
    # Without these the noise loop's square root stays scalar.
    PRIVATE -fno-math-errno $<$<NOT:$<CONFIG:Debug>>:-O3>)
