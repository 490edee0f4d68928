# shellcheck shell=bash
# shellcheck disable=SC2154 # setup.sh sets root.
# A minimal Debian in a folder, for the scripts that test what a new user meets. It takes its
# packages from where this machine does. Needs root, and setup.sh.

((EUID == 0)) || die "run this as root, which debootstrap and chroot need"

# Prints the options of apt that say how to reach a mirror.
apt_access() {
  apt-config dump | grep -E '^Acquire::(https?::Proxy|Check-Valid-Until|Check-Date)' || true
}

# usage: make_root RELEASE FOLDER. A root that is already there stays as it is.
make_root() {
  local release=$1 folder=$2 mirror proxy=${http_proxy:-}
  [[ ! -f $folder/etc/apt/apt.conf.d/fresh-root ]] || return 0
  [[ -z $(ls -A "$folder" 2>/dev/null) ]] || die "$folder is neither empty nor an earlier root"
  locked install_packages fresh
  # On another distribution there is no such source, and debootstrap takes its default.
  # shellcheck disable=SC2016 # apt expands this.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  eval "$(apt-config shell proxy Acquire::http::Proxy)"
  echo "Making a root of Debian $release in $folder"
  http_proxy=$proxy quietly debootstrap --variant=minbase "$release" "$folder" ${mirror:+"$mirror"}
  cp /etc/hosts "$folder/etc"
  cp /etc/ssl/certs/ca-certificates.crt "$folder/etc/host-certificates.crt"
  {
    apt_access
    echo 'Acquire::https::CaInfo "/etc/host-certificates.crt";'
    echo 'Dpkg::Options:: "--force-unsafe-io";'
  } >"$folder/etc/apt/apt.conf.d/fresh-root"
}

# Prints NAME=VALUE for each setting of this machine's pip that says how to reach an index.
pip_access() {
  python3 -m pip config list 2>/dev/null |
    sed -nE "s/^[^.]*\.(index-url|extra-index-url|proxy|trusted-host)='(.*)'$/PIP_\U\1\E=\2/p" |
    sed -E ':more; s/^([A-Z_]*)-/\1_/; t more' || true
}

# usage: in_root FOLDER COMMAND... Runs in /starinv, with a bare environment. The mounts are
# private, and end with the command.
in_root() {
  local folder=$1 name settings=()
  mapfile -t settings < <(pip_access)
  for name in http_proxy https_proxy no_proxy CMAKE_BUILD_PARALLEL_LEVEL; do
    [[ -z ${!name:-} ]] || settings+=("$name=${!name}")
  done
  # shellcheck disable=SC2016 # The inner shell expands these.
  unshare --mount bash -ec '
    mount -t proc proc "$1/proc"
    mount --rbind /sys "$1/sys"
    mount --rbind /dev "$1/dev"
    exec chroot "$@"' in_root "$folder" env -i -C /starinv HOME=/root LANG=C.UTF-8 \
    PATH=/usr/sbin:/usr/bin:/sbin:/bin PIP_CERT=/etc/host-certificates.crt "${settings[@]}" "${@:2}"
}

# usage: copy_checkout FOLDER. The files keep their times, so a second build there is incremental.
copy_checkout() {
  mkdir -p "$1/starinv"
  find "$1/starinv" -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +
  git -C "$root" ls-files -z --cached --others --exclude-standard |
    tar -C "$root" --null --ignore-failed-read -cT - | tar -C "$1/starinv" -x
}

# Sets `fresh` to this folder or, without one, to a temporary one that goes when the script ends.
choose_folder() {
  fresh=$(realpath -m "${1:-$(mktemp -d)}")
  [[ -n ${1:-} ]] || trap 'rm -rf --one-file-system "$fresh"' EXIT
  mkdir -p "$fresh"
}
