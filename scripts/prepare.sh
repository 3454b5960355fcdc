# shellcheck shell=bash
# Sourced by scripts/demo and scripts/test, from the top of the checkout.

# GNU Radio with Companion, a compiler, and what the engine and the pictures need.
packages=(gnuradio gir1.2-gtk-3.0 cmake make g++ pybind11-dev python3-dev
    python3-pip python3-cryptography python3-scipy python3-matplotlib python3-pyqtgraph
    python3-soapysdr python3-tqdm python3-yaml)

install_missing() {
    local package missing=() as_root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu, so nothing is installed. The build needs: $*"
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    [[ ${#missing[@]} -gt 0 ]] || return 0
    echo "Installing with apt: ${missing[*]}"
    [[ $EUID -eq 0 ]] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

gnuradio_python() {
    scripts/find-python || {
        echo "No python3 here imports GNU Radio. Install GNU Radio 3.10 and try again." >&2
        return 1
    }
}

# build FOLDER PREFIX [CMAKE OPTIONS]
build() {
    echo "Building in $1 and installing into $2"
    cmake -S . -B "$1" -DCMAKE_INSTALL_PREFIX="$PWD/$2" --log-level=WARNING "${@:3}"
    cmake --build "$1" --parallel "$(nproc)"
    cmake --install "$1" >/dev/null
}
