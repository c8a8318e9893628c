#!/bin/sh
# Install or upgrade ilmt-streaks and its systemd units, from the checkout that holds this script.
# PYTHON names the interpreter (3.11 or later). With DESTDIR, the files go under that folder,
# and no user or service is touched.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
root=${DESTDIR:-}
python=${PYTHON:-python3}
name=ilmt-streaks
venv=$root/opt/$name
config=$root/etc/$name/config.toml

fail() {
    echo "error: $*" >&2
    exit 2
}

install_program() {
    "$python" -m venv "$venv"
    set -- "$(dirname "$here")[postgres,cluster]"
    if [ -f "$here/constraints.txt" ]; then
        set -- "$@" --constraint "$here/constraints.txt"
    fi
    "$venv/bin/python" -m pip install --quiet "$@"
    mkdir -p "$root/usr/local/bin"
    ln -sf "/opt/$name/bin/$name" "$root/usr/local/bin/$name"
}

install_files() {
    install -D -m 644 -t "$root/etc/systemd/system" "$here"/*.service "$here"/*.timer
    # It will hold passwords, and an upgrade must never overwrite it.
    [ -e "$config" ] || install -D -m 640 "$here/config.example.toml" "$config"
}

create_user() {
    id "$name" >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir "/var/lib/$name" --shell /usr/sbin/nologin "$name"
    install -d -m 750 -o "$name" -g "$name" "/var/lib/$name"
    chgrp "$name" "$config"
}

umask 022
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "$python is not Python 3.11 or later; set PYTHON"
if [ -n "$root" ]; then
    install_program
    install_files
    exit
fi

[ "$(id -u)" = 0 ] || fail "run this as root"
[ -d /run/systemd/system ] || fail "systemd is not running on this machine"
was_running=
trap '[ -z "$was_running" ] || systemctl start $was_running' EXIT
# A process that starts during the upgrade would load a mix of two versions.
for unit in "$name.service" "$name-web.service" "$name-catalogue.timer"; do
    if systemctl is-active --quiet "$unit"; then
        systemctl stop "$unit"
        was_running="$was_running $unit"
    fi
done
install_program
install_files
create_user
systemctl daemon-reload
[ -n "$was_running" ] || cat <<NEXT
Installed. Now:
  1. Edit $config
  2. sudo -u $name $name check --config $config
  3. systemctl enable --now $name
  4. For the console: systemctl enable --now $name-web
  5. With catalogue.url set: systemctl enable --now $name-catalogue.timer
NEXT
