#!/bin/sh
# Stands in for deqp-vk in the runner's tests. Each case does what the end of its name says.
while read -r name; do
    case "$name" in
        *.unknown) continue ;;
        *.die) echo "FATAL ERROR: no device" >&2; exit 1 ;;
    esac
    printf "\nTest case '%s'..\n" "$name"
    case "$name" in
        *.pass) echo "  Pass (Fine)" ;;
        *.fail) echo "the driver says why" >&2; echo "  Fail (Wrong (badly))" ;;
        *.abort) printf '  ResourceError (No memory)\n\nDONE!\nTest run was ABORTED!\n'; exit 1 ;;
        *.crash) kill -KILL $$ ;;
        *.hang) exec sleep 60 ;;
    esac
done < "${1#--deqp-caselist-file=}"
echo "DONE!"
