# Puts a private copy of the sigmf package in TARGET, unless PYTHON has its own.
# Debian and Ubuntu do not package it, and their pip refuses to install system-wide.
file(MAKE_DIRECTORY ${TARGET})
execute_process(COMMAND ${PYTHON} -s -c "import sigmf" RESULT_VARIABLE missing ERROR_QUIET)
if(missing AND NOT EXISTS ${TARGET}/sigmf)
    message(STATUS "Fetching the sigmf and defusedxml packages with pip, for gr-uwbchan alone "
                   "(-DUWBCHAN_FETCH_SIGMF=OFF turns this off)")
    execute_process(
        COMMAND ${PYTHON} -m pip install --quiet --no-deps --no-compile --retries 1
                --disable-pip-version-check --target ${TARGET} "sigmf>=1.2,<2" defusedxml
        RESULT_VARIABLE failed ERROR_VARIABLE reason)
    if(failed)
        message(WARNING "pip could not fetch sigmf. All but SigMF files will work.\n${reason}")
    endif()
endif()
