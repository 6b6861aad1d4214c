# shellcheck shell=bash
# What the scripts here share: installing, Python environments and a throw-away PostgreSQL.
#
# Source it from the repository's root, once `scratch` names a new folder. The caller's EXIT trap
# calls `remove_scratch`.

trap 'exit 129' HUP
trap 'exit 130' INT
trap 'exit 143' TERM

say() { printf '\n== %s\n' "$*" >&2; }
die() { printf 'scripts/%s: %s\n' "${0##*/}" "$*" >&2; exit 1; }

remove_scratch() {
    if [[ -f $scratch/pg/data/postmaster.pid ]]; then
        postgres_tool pg_ctl stop --pgdata data --mode immediate --silent || true
    fi
    rm -rf "$scratch"
}

install() {
    command -v apt-get >/dev/null || die "install $* and run this again"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    say "Installing $*"
    "${apt[@]}" update >&2
    # A server's package would start it as a system service. This policy forbids that meanwhile.
    local policy=/usr/sbin/policy-rc.d status=0 as_root=()
    ((EUID == 0)) || as_root=(sudo)
    if [[ -e $policy ]]; then
        policy=
    else
        printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" /usr/bin/install -m 755 /dev/stdin "$policy"
    fi
    "${apt[@]}" install -y --no-install-recommends "$@" >&2 || status=$?
    [[ -z $policy ]] || "${as_root[@]}" rm "$policy"
    return "$status"
}

# usage: install_missing FILE=PACKAGE...   Installs, in one go, each package whose file is not there.
install_missing() {
    local pair packages=()
    for pair; do
        [[ -e ${pair%=*} ]] || packages+=("${pair#*=}")
    done
    ((${#packages[@]} == 0)) || install "${packages[@]}"
}

prepare_slapd() {
    install_missing /usr/sbin/slapd=slapd /usr/bin/ldapsearch=ldap-utils /usr/bin/openssl=openssl
}

# usage: prepare_venv FOLDER REQUIREMENTS
prepare_venv() {
    if cmp -s "$2" "$1/requirements.txt" && "$1/bin/python" -c ''; then
        return
    fi
    python3 -c 'import ensurepip' 2>/dev/null || install python3 python3-venv
    say "Installing Python packages into $1"
    python3 -m venv --clear "$1"
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile -r "$2"
    cp "$2" "$1/requirements.txt"
}

free_port() {
    python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# Debian keeps the server's programs off the PATH, in one folder for each version.
find_postgres() {
    local initdb
    initdb=$(command -v initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -n 1)
    [[ -n $initdb ]] && dirname "$(readlink -f "$initdb")"
}

# Sets `postgres_bin` to the folder with initdb and pg_ctl.
prepare_postgres() {
    find_postgres >/dev/null || install postgresql
    postgres_bin=$(find_postgres) || die "PostgreSQL's initdb was not found; put it on the PATH"
}

# PostgreSQL refuses to run as root.
postgres_tool() {
    local command=("$postgres_bin/$1" "${@:2}")
    ((EUID != 0)) || command=(setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups "${command[@]}")
    (cd "$scratch/pg" && "${command[@]}")
}

# usage: start_postgres [SERVER OPTION]...   Sets `postgres_url`.
start_postgres() {
    local port
    port=$(free_port)
    mkdir "$scratch/pg"
    if ((EUID == 0)); then
        chmod a+x "$scratch"
        chown nobody "$scratch/pg"
    fi
    postgres_tool initdb --pgdata data --username postgres --auth trust --encoding UTF8 --locale C --no-sync >/dev/null
    postgres_tool pg_ctl start --pgdata data --log log --wait --silent --options \
        "-c port=$port -c listen_addresses=127.0.0.1 -c unix_socket_directories='' $*" ||
        die "PostgreSQL did not start: $(<"$scratch/pg/log")"
    postgres_url=postgres://postgres@127.0.0.1:$port
}
