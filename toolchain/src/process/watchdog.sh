# Stops a tool's session if skipref dies without doing so. Standard input brings the session's id,
# and closes when skipref is gone. In every other case skipref kills this script first.

signal_session() {
    signal=$1
    kill -s "$signal" -- "-$session"
    for stat in /proc/[0-9]*/stat; do
        read -r line <"$stat" || continue
        # After the name in brackets come the state, parent, group and session.
        set -- ${line##*) }
        [ "$4" = "$session" ] && kill -s "$signal" "${line%% *}"
    done
}

read -r session || exit
read -r _
signal_session TERM
sleep 1
signal_session KILL
