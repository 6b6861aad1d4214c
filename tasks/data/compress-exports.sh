#!/bin/sh
# usage: compress-exports.sh FOLDER DAYS
set -eu

# usage: item KEY STATE CODE
item() {
    key=$(printf '%s' "$1" | tr '[:cntrl:]' ' ' | sed 's/["\\]/\\&/g')
    printf '{"key": "%s", "state": "%s", "code": "%s"}\n' "$key" "$2" "$3"
}

echo "Looking in $1"
for file in "$1"/*.csv; do
    if [ ! -f "$file" ]; then
        continue
    elif [ -z "$(find "$file" -mtime "+$2")" ]; then
        item "${file##*/}" NOT_EXECUTED TOO_NEW
    elif [ "$MUSTERD_DRY_RUN" = 1 ] || gzip "$file"; then
        item "${file##*/}" EXECUTED COMPRESSED
    else
        item "${file##*/}" EXCEPTION NOT_COMPRESSED
    fi
done
