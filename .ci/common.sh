# shellcheck shell=bash
# Sourced by the scripts beside it, from the root of the checkout.

# The newest Python for which pyamg, pymetis and h5py have wheels.
# shellcheck disable=SC2034
NEWEST_PYTHON=3.14

# Copy the checkout to a new folder, so that a build leaves its kernels and environment alone.
copy_checkout() {
    mkdir "$1"
    git ls-files -z --cached --others --exclude-standard |
        tar -c --null --ignore-failed-read -T - | tar -x -C "$1"
}

# Install those of these Debian packages that are missing.
require_packages() {
    local package missing=() sudo=()
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ "${#missing[@]}" != 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
}

# Install extras of pyproject.toml into a virtual environment, without building the package.
install_tools() {
    local venv=$1
    shift
    [ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
    "$venv/bin/python" - "$@" >"$venv/requirements.txt" <<'PYTHON'
import sys, tomllib

with open("pyproject.toml", "rb") as file:
    extras = tomllib.load(file)["project"]["optional-dependencies"]
for name in sys.argv[1:]:
    print(*extras[name], sep="\n")
PYTHON
    "$venv/bin/pip" install -q -r "$venv/requirements.txt"
}

# Put asv on the path, with a compiler that remembers what it has compiled.
require_asv() {
    require_packages build-essential ccache git python3-dev python3-venv
    install_tools .asv/tools track
    # Most commits change no kernel. ccache goes by the source's content and the compiler's flags,
    # so what it returns is what the compiler would. asv builds in a folder whose name may change.
    export PATH="$PWD/.asv/tools/bin:/usr/lib/ccache:$PATH" CCACHE_NOHASHDIR=1
    # The package must come from asv's builds, and never from the checkout.
    unset PYTHONPATH
}

# Print a setting of asv.conf.json.
asv_setting() {
    python -c "from asv.config import Config; print(Config.load().$1)"
}
