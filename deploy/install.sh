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
    install -D -m 755 -t "$root/usr/local/bin" "$here/ilmt"
    # It will hold passwords, and an upgrade must never overwrite it.
    [ -e "$config" ] || install -D -m 640 "$here/config.example.toml" "$config"
}

create_user() {
    id "$name" >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir "/var/lib/$name" --shell /usr/sbin/nologin "$name"
    install -d -m 750 -o "$name" -g "$name" "/var/lib/$name" "/var/cache/$name"
    chgrp "$name" "$config"
}

# Release 0.1.0 kept the reference of a Postgres database in the cache, which may be deleted.
move_references() {
    for store in "/var/cache/$name"/reference-*; do
        if [ -d "$store" ] && [ ! -e "/var/lib/$name/${store##*/}" ]; then
            mv "$store" "/var/lib/$name/"
            ln -s "/var/lib/$name/${store##*/}" "$store" # for settings that name the old place
        fi
    done
}

# A process that runs during the upgrade would load a mix of two versions.
stop_units() {
    for unit in "$name-catalogue.timer" "$name-catalogue.service" "$name-web.service" "$name.service"; do
        # A unit is `activating` while it waits to be restarted, and so is a running catalogue job.
        case $(systemctl show --property=ActiveState --value "$unit") in
        inactive | failed) continue ;;
        esac
        # The timer's next run finishes the job's work.
        [ "$unit" = "$name-catalogue.service" ] || was_running="$was_running $unit"
        systemctl stop "$unit"
    done
}

start_units() {
    [ -z "$was_running" ] || systemctl start $was_running ||
        echo "warning: not every unit has started; see journalctl -u $name" >&2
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
trap start_units EXIT
stop_units
install_program
install_files
create_user
move_references
systemctl daemon-reload
[ -n "$was_running" ] || cat <<NEXT
Installed. Now:
  1. Edit $config
  2. ilmt check
  3. systemctl enable --now $name
  4. For the console: systemctl enable --now $name-web
  5. With a source of orbits set: systemctl enable --now $name-catalogue.timer
NEXT
