#!/usr/bin/env bash
# Prints the folder of a Debian 13 root that holds Monado, building it first if it is not cached.
#
# Debian 12 has no Monado, and Monado's client library needs a newer libc than it has, so Tandem has to run
# inside this root too. TANDEM_DEBIAN_MIRROR names a mirror; otherwise it is the one that apt uses.
set -euo pipefail

here=$(CDPATH='' cd -- "$(dirname "${BASH_SOURCE[0]}")" && pwd -P)
root=${XDG_CACHE_HOME:-$HOME/.cache}/tandem-monado/trixie
packages=(
    monado-service libopenxr1-monado openxr-layer-corevalidation
    mesa-vulkan-drivers libgl1-mesa-dri libglx-mesa0 libegl-mesa0 libopengl0 libglu1-mesa fonts-dejavu-core
    # What the window needs, and what a Python built on the host may link to.
    $(sed -nE 's/^ +"lib[^"]+": "([^"]+)",.*/\1/p' "$here/../../app/doctor/libraries.py")
    libffi8 libsqlite3-0 libexpat1
)

die() { printf 'monado-root: %s\n' "$*" >&2; exit 1; }

apt_mirror() { apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p; }

mirror() {
    local found=${TANDEM_DEBIAN_MIRROR:-}
    [[ -n $found ]] || found=$(apt_mirror)
    [[ -n $found ]] || found=$(apt-get -qq update >&2; apt_mirror)
    [[ -n $found ]] || die "apt knows no Debian mirror: set TANDEM_DEBIAN_MIRROR"
    echo "$found"
}

build() {
    if [[ ! -f $root/.bootstrapped ]]; then
        echo "monado-root: building $root; this takes about 5 minutes and 800 MB, once"
        local from
        from=$(mirror)
        rm -rf --one-file-system "$root"
        # What debootstrap mounts goes away with the namespace, even if it is interrupted.
        unshare --mount debootstrap --variant=minbase trixie "$root" "$from" >"$root.log" 2>&1 ||
            die "debootstrap failed; see $root.log"
        touch "$root/.bootstrapped"
    fi
    apt-config dump | grep -E '^Acquire::https?::Proxy' >"$root/etc/apt/apt.conf.d/proxy" || true
    cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d" # No package may start a service.
    chmod +x "$root/usr/sbin/policy-rc.d"
    DEBIAN_FRONTEND=noninteractive chroot "$root" sh -ec \
        'dpkg --configure -a; apt-get update; apt-get install -y --no-install-recommends "$@"; apt-get clean' \
        sh "${packages[@]}" >>"$root.log" 2>&1 || die "the packages could not be installed; see $root.log"
    echo "${packages[*]}" >"$root/.packages"
}

[[ $(id -u) == 0 ]] || die "the device tests need root, for chroot and their own network namespace"
mkdir -p "$(dirname "$root")"
exec 9>"$root.lock"
flock 9
[[ -f $root/.packages && $(<"$root/.packages") == "${packages[*]}" ]] || build </dev/null >&2
echo "$root"
