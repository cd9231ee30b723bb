package e2e_test

import (
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/shop"
)

func tell(t *testing.T, server *process, command ...any) string {
	client := redis.NewClient(&redis.Options{Addr: server.addr, Protocol: 2, ReadTimeout: patience})
	defer func() { assert.NoError(t, client.Close()) }()
	reply, err := client.Do(t.Context(), command...).Result()
	require.NoError(t, err)
	return fmt.Sprint(reply)
}

func TestASentinelFailoverLosesNoRevocationAndSharingResumes(t *testing.T) {
	t.Parallel()
	master := startRedis(t, "save ''\nrepl-diskless-sync-delay 0")
	at := strings.Replace(master.addr, ":", " ", 1)
	standby := startRedis(t, "save ''\nreplicaof "+at)
	eventually(t, "the standby follows", func() bool { return strings.Contains(tell(t, master, "INFO", "replication"), "state=online") })
	sentinel := startRedis(t, "sentinel monitor main "+at+" 1\nsentinel down-after-milliseconds main 3000\nsentinel failover-timeout main 10000", "--sentinel")
	eventually(t, "Sentinel knows the standby", func() bool {
		return strings.Contains(tell(t, sentinel, "SENTINEL", "REPLICAS", "main"), "master-link-status ok")
	})

	cfg := apptest.Config(t)
	cfg.RedisURL, cfg.Logger = "redis-sentinel://"+sentinel.addr+"/0?master_name=main", slog.New(slog.DiscardHandler)
	first, second := apptest.Open(t, cfg, shop.Module), apptest.Open(t, cfg, shop.Module)
	owner := first.Register("acme")
	during, after := owner.AddMember("viewer").Via(second), owner.AddMember("viewer").Via(second)
	remaining := func(replica *apptest.App) int {
		left, err := strconv.Atoi(owner.Via(replica).Get("/orders").Expect(200).Header.Get("X-RateLimit-Remaining"))
		require.NoError(t, err)
		return left
	}
	shared := func() bool {
		n := remaining(first)
		return remaining(second) == n-1 && remaining(first) == n-2
	}
	revoke := func(member *apptest.Client) {
		member.Get("/orders").Expect(200)
		owner.Delete(fmt.Sprint("/team/members/", member.UserID)).Expect(200)
		member.Get("/orders").Expect(403)
	}
	eventually(t, "the replicas share a count", shared)

	master.stop(syscall.SIGKILL)
	revoke(during)
	eventually(t, "the replicas share a count again", shared)
	assert.Contains(t, tell(t, standby, "INFO", "replication"), "role:master")
	during.Get("/orders").Expect(403)
	revoke(after)
}

func TestWithRedisDownFromTheStartEachReplicaLimitsByItself(t *testing.T) {
	t.Parallel()
	cfg := apptest.Config(t)
	cfg.RedisURL, cfg.RateAPI, cfg.Logger = "redis://"+freeAddr(), 2, slog.New(slog.DiscardHandler)
	owner := apptest.Open(t, cfg, shop.Module).Register("acme")
	for _, status := range []int{200, 200, 429} {
		owner.Get("/orders").Expect(status)
	}
}

func TestARedisThatCanNeverWorkIsRefusedWithTheCause(t *testing.T) {
	t.Parallel()
	const rule = "~allot:* +eval +evalsha +get +set +del +incr +decr +exists +pttl +pexpire +select"
	master := startRedis(t, "save ''\nrequirepass hunter2\nuser plain on >hunter2 ~* +@all -@scripting\nuser least on >hunter2 "+rule)
	sentinel := startRedis(t, "sentinel monitor main "+strings.Replace(master.addr, ":", " ", 1)+" 1\nsentinel auth-pass main hunter2", "--sentinel")
	cluster := startRedis(t, "save ''\ncluster-enabled yes\ncluster-port "+strings.Split(freeAddr(), ":")[1])
	tell(t, cluster, "CLUSTER", "ADDSLOTSRANGE", 0, 16383)
	const patient = "dial_timeout=1m&read_timeout=1m&write_timeout=1m&pool_timeout=1m"
	throughSentinel := "redis-sentinel://" + sentinel.addr + "/0?master_name=main&" + patient

	s := newSite(t, testenv.Database(t))
	for url, cause := range map[string]string{
		"redis://" + cluster.addr + "?" + patient:              "cluster mode",
		"redis://" + cluster.addr + "/2?" + patient:            "cluster mode",
		"redis://plain:hunter2@" + master.addr + "?" + patient: rule,
		"redis://:hunter22@" + master.addr + "?" + patient:     "the password is wrong",
		"redis://:hunter2@" + master.addr + "/99?" + patient:   "no database of that number",
		throughSentinel:                          "?password=",
		throughSentinel + "&route_randomly=true": "leave out route_randomly",
		throughSentinel + "&replica_only=true":   "leave out route_randomly",
		throughSentinel + "&pasword=hunter2":     `no option "pasword"`,
	} {
		for _, command := range []string{"serve", "doctor"} {
			output := s.with("REDIS_URL=" + url).fail(command)
			assert.Contains(t, output, cause, url)
			assert.NotContains(t, output, "hunter2")
			assert.NotContains(t, output, "Start Redis")
		}
	}
	for _, url := range []string{"redis://least:hunter2@" + master.addr + "/1?" + patient, throughSentinel + "&password=hunter2"} {
		assert.Regexp(t, `redis +ok`, s.with("REDIS_URL="+url).run("doctor"))
	}
}
