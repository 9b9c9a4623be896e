#!/bin/sh
# Makes the stored files of this folder. See README.md before you run it.
# usage: make.sh RELEASED_BINARY RELEASED_SOURCE
set -eu
tieline=$(realpath "$1")
source=$(realpath "$2")
cd "$(dirname "$0")"
rm -rf keys converged infeasible comparison split audit.log

for party in coordinator west east town; do
    "$tieline" identity $party --out keys
done
"$tieline" solve system.toml --certify --no-fallback --out converged
"$tieline" solve overloaded.toml --method interior-point --out infeasible || [ $? = 3 ]
"$tieline" compare system.toml --methods aladin-std,dcc --out comparison
"$tieline" split grids/east.m --parts 3 --out split

scratch=$(mktemp -d)
mkfifo "$scratch/printed"
"$tieline" coordinator system.toml --certify --listen 127.0.0.1:0 --key keys/coordinator.key \
    --out "$scratch/out" >"$scratch/printed" &
{
    read -r _ _ address
    agent() {
        region=$1
        shift
        "$tieline" agent system.toml --region "$region" --connect "$address" \
            --key "keys/$region.key" --out "$scratch/out" "$@"
    }
    agent west &
    agent east &
    agent town --audit-log audit.log
    cat
} <"$scratch/printed"
wait
rm -r "$scratch"
"$tieline" audit audit.log >audit.txt

sed -e 's| *//.*||' -e '/^$/d' "$source"/proto/tieline/v1/*.proto >protocol.txt
