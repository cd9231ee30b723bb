# Shared by the scripts beside it.

scripts=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# The system's own places come last, newest PostgreSQL first. They may not exist until need has run.
for dir in /usr/lib/postgresql/{18,17,16,15}/bin /usr/pgsql-{18,17,16,15}/bin \
	{/opt/homebrew,/usr/local}/opt/postgresql@{18,17,16,15}/bin /usr/sbin; do
	PATH=$PATH:$dir
done

started=()
scratch=

# make_scratch makes a folder for the servers. When the script ends, they are stopped and it is removed.
make_scratch() {
	scratch=$(mktemp -d /tmp/allot-servers.XXXXXX)
	trap 'for pid in ${started[@]+"${started[@]}"}; do kill -INT "$pid" 2>/dev/null || true; done; wait; rm -rf "$scratch"' EXIT
	trap 'exit 130' INT TERM
	if [ "$(id -u)" = 0 ]; then chown nobody "$scratch"; fi
}

# unprivileged replaces the shell with a program. PostgreSQL and PgBouncer refuse to run as root.
unprivileged() {
	cd "$scratch"
	if [ "$(id -u)" = 0 ]; then HOME=$scratch exec setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups "$@"; fi
	exec "$@"
}

listening() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# free_port stays below the ports that the system hands to clients.
free_port() {
	local port
	while port=$((20000 + RANDOM % 10000)); listening "$port"; do :; done
	echo "$port"
}

# start NAME 'CHECK' COMMAND... runs a server in the background, and returns once CHECK succeeds.
start() {
	local name=$1 check=$2 pid
	shift 2
	(unprivileged "$@") >"$scratch/$name.log" 2>&1 &
	pid=$!
	started+=("$pid")
	until eval "$check"; do
		if ! kill -0 "$pid" 2>/dev/null; then
			echo "$name did not start:" >&2
			cat "$scratch/$name.log" >&2
			exit 1
		fi
		sleep 0.1
	done
}
