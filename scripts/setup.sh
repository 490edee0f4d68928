# shellcheck shell=bash
# The set-up that the scripts share. It writes to standard error alone, reads no standard input and
# leaves the working directory as it is.

root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
build=$root/build

# An active environment from environment.yml takes the place of Debian's packages.
in_conda() {
  [[ -f ${CONDA_PREFIX:-}/include/ptscotch.h && -n ${CONDA_PREFIX:-} ]]
}
system_python=/usr/bin/python3
if in_conda; then
  export CMAKE_PREFIX_PATH=$CONDA_PREFIX${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
  system_python=$CONDA_PREFIX/bin/python3
fi

die() {
  echo "error: $*" >&2
  exit 1
}

# Runs a command once no other script is setting up this checkout.
locked() {
  mkdir -p "$build"
  {
    flock 9
    "$@" 9>&-
  } 9>"$build/.lock" </dev/null >&2
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || die "$1 failed:"$'\n'"$output"
}

# Installs what is missing from the named lists in scripts/packages.
install_packages() {
  # Elsewhere than on Debian, CMake names what it cannot find.
  command -v dpkg-query >/dev/null && ! in_conda || return 0
  local list package installed missing=() as_root=()
  installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n')
  for list in "$@"; do
    while read -r package; do
      grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done < <(grep -o '^[^# ]\+' "$root/scripts/packages/$list.txt")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null || die "use environment.yml, or run as root: apt-get install ${missing[*]}"
    as_root=(sudo --preserve-env="http_proxy,https_proxy")
  fi
  echo "Installing ${missing[*]}"
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -y -o Dpkg::Use-Pty=0
    -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3)
  # One unreachable source need not stop the installation.
  "${apt[@]}" update || true
  "${apt[@]}" install --no-install-recommends "${missing[@]}" ||
    die "could not install ${missing[*]}"
}

# Keeps a virtual environment at the pins of a list in scripts/packages. More arguments go to venv.
install_venv() {
  local folder=$1 pins=$root/scripts/packages/$2.txt
  cmp -s "$pins" "$folder/installed.txt" && return
  "$system_python" -m venv --clear "${@:3}" "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check -r "$pins"
  cp "$pins" "$folder/installed.txt"
}

# usage: create_conda FOLDER ARGUMENTS..., which name conda-forge's packages.
create_conda() {
  command -v micromamba >/dev/null || die "this needs micromamba on the PATH"
  quietly micromamba create --yes --channel conda-forge --prefix "$@"
}

# Configures the build folder unless it already has these NAME=VALUE settings.
configure() {
  local setting options=()
  for setting in "$@"; do
    grep -qsx "${setting%%=*}:[A-Z]*=${setting#*=}" "$build/CMakeCache.txt" ||
      options+=("-D$setting")
  done
  # A folder that was configured by hand keeps its generator.
  [[ -f $build/CMakeCache.txt ]] || options+=(-G Ninja)
  if ((${#options[@]} > 0)) || ! is_configured; then
    is_configured || echo "Configuring $build. The first time, this builds StarPU too."
    quietly cmake -S "$root" -B "$build" "${options[@]}"
  fi
}

is_configured() {
  [[ -f $build/build.ninja || -f $build/Makefile ]]
}

configure_for_tests() {
  configure STARINV_TESTS=ON STARINV_PERF=ON STARINV_WERROR=ON STARINV_ASSERTIONS=ON
}

# Builds one target, and says nothing if it is up to date.
build_target() {
  cmake --build "$build" --target "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" |
    sed -u -e '/Re-checking globbed/d' -e '/^ninja: no work to do/d'
}

# For timings: builds targets in a folder of their own, since the tests' build has assertions.
# NAME=VALUE arguments are further settings. A build that STARINV_BUILD names is taken as it is.
prepare_release() {
  [[ -z ${STARINV_BUILD:-} ]] || return 0
  local word targets=() settings=(CMAKE_BUILD_TYPE=Release STARINV_ASSERTIONS=OFF STARINV_TESTS=OFF)
  for word in "$@"; do
    if [[ $word == *=* ]]; then settings+=("$word"); else targets+=("$word"); fi
  done
  build=$root/build/release
  locked install_packages build perf
  locked configure "${settings[@]}"
  for word in "${targets[@]}"; do locked build_target "$word"; done
}

# The same with the Python package, which goes into the virtual environment $venv.
prepare_release_with_python() {
  build=$root/build/release
  venv=$build/venv
  locked install_packages build perf
  locked install_venv "$venv" perf-pypi --system-site-packages
  STARINV_BUILD='' prepare_release STARINV_PERF=ON STARINV_PYTHON=ON \
    Python_EXECUTABLE="$venv/bin/python" _core "$@"
  local site
  site=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
  locked quietly cmake --install "$build" --component python --prefix "$site"
  cp "$root"/python/starinv/*.py "$site/starinv"
}

# usage: run_harness PYTHON MODULE ARGUMENT...
run_harness() {
  PYTHONPATH=$root/perf exec "$1" -P -m "harness.$2" "${@:3}"
}
