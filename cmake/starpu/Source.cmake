# Where StarPU's source comes from.
set(STARINV_STARPU_SOURCE "$ENV{STARINV_STARPU_SOURCE}" CACHE STRING
    "A path or URL of StarPU's tarball, from Debian or from its authors")

set(starpu_version 1.4.7)
set(starpu_checksums
    3e310ee8742307fec981ca0d83f14a974507f47f5ba589041c9aaf6d0b93b250  # Debian 13's, without the manual
    1eb3df551089153fe6e0b172ad95118434b4a81ea9eaa5a2c38725d0db53b13e) # The authors'

# The user's choice alone. Without one, the Debian mirror that apt names, and then the authors' site.
function(starinv_starpu_urls result)
  if(STARINV_STARPU_SOURCE MATCHES "://")
    set(urls ${STARINV_STARPU_SOURCE})
  elseif(STARINV_STARPU_SOURCE)
    file(REAL_PATH ${STARINV_STARPU_SOURCE} path BASE_DIRECTORY ${CMAKE_SOURCE_DIR} EXPAND_TILDE)
    set(urls file://${path})
  else()
    execute_process(COMMAND apt-get indextargets --format "$(REPO_URI)" "Label: Debian"
                    OUTPUT_VARIABLE mirrors ERROR_QUIET)
    string(REGEX MATCHALL "[^\n]+" urls "${mirrors}")
    list(REMOVE_DUPLICATES urls)
    list(TRANSFORM urls APPEND pool/main/s/starpu/starpu_${starpu_version}+dfsg.orig.tar.gz)
    list(APPEND urls https://files.inria.fr/starpu/starpu-${starpu_version}/starpu-${starpu_version}.tar.gz)
  endif()
  set(${result} ${urls} PARENT_SCOPE)
endfunction()

# Sets `failure` to the reason, or to nothing. apt's own helper knows its proxies and mirror lists.
function(starinv_download url file failure)
  if(url MATCHES "/pool/main/" AND EXISTS /usr/lib/apt/apt-helper)
    execute_process(COMMAND /usr/lib/apt/apt-helper -o Acquire::Retries=3 download-file ${url} ${file}
                    RESULT_VARIABLE code OUTPUT_QUIET ERROR_VARIABLE reason)
  else()
    file(DOWNLOAD ${url} ${file} STATUS status INACTIVITY_TIMEOUT 60 TLS_VERIFY ON)
    list(POP_FRONT status code reason)
  endif()
  if(code EQUAL 0)
    file(SHA256 ${file} checksum)
    set(reason "its checksum is not that of StarPU ${starpu_version}")
    if(checksum IN_LIST starpu_checksums)
      set(reason "")
    endif()
  endif()
  set(${failure} "${reason}" PARENT_SCOPE)
endfunction()

# Makes sure that `tarball` is there and genuine.
function(starinv_fetch_starpu tarball)
  if(EXISTS ${tarball})
    file(SHA256 ${tarball} checksum)
    if(checksum IN_LIST starpu_checksums)
      return()
    endif()
  endif()
  starinv_starpu_urls(urls)
  foreach(url IN LISTS urls)
    file(REMOVE ${tarball})
    starinv_download(${url} ${tarball} failure)
    if(NOT failure)
      return()
    endif()
    string(APPEND failures "\n  ${url}: ${failure}")
  endforeach()
  file(REMOVE ${tarball})
  message(FATAL_ERROR "StarPU's source could not be fetched:${failures}\n"
                      "Set STARINV_STARPU_SOURCE to a copy of the tarball, or take an installed "
                      "StarPU 1.4 with -DSTARINV_STARPU=system.")
endfunction()
