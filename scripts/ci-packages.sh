#!/usr/bin/env bash
# Installs the Debian packages that `npm run test:readers` and `npm run test:slurm` need, and any that are named, if missing.
set -euo pipefail

missing=()
for package in python3-numpy python3-vtk9 python3-jsonschema slurmctld slurmd slurm-client munge "$@"; do
  dpkg-query --show --showformat='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
[ "${#missing[@]}" -gt 0 ] || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
[ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
echo "Installing ${missing[*]}"
"${apt[@]}" update
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >/dev/null
