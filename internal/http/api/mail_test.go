package api_test

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/pkg/mail/mailtest"
	"github.com/allot/allot/internal/pkg/pg"
)

// relayed is an installation whose mail goes to a relay, and whose queue is empty.
type relayed struct {
	*apptest.App
	*mailtest.Relay
	db    database
	owner *apptest.Client
}

// newRelayed has answer answer for all mail but the first, which registration sends.
func newRelayed(t *testing.T, answer func(mailtest.Turn) string) relayed {
	var begun atomic.Bool
	relay := &mailtest.Relay{Extensions: []string{"AUTH PLAIN"}, Answer: func(turn mailtest.Turn) string {
		if !begun.Load() {
			return ""
		}
		return answer(turn)
	}}
	app := newApp(t, func(cfg *central.Config) {
		cfg.SMTPURL, cfg.MailFrom, cfg.Logger = "smtp://user:hunter2@"+relay.Start(t), "Shop <shop@example.com>", quiet
	})
	owner := app.Register("acme")
	app.Mails("") // It waits for the queue to empty.
	begun.Store(true)
	return relayed{app, relay, connect(t, app), owner}
}

func (r relayed) invite(email string) {
	r.owner.Post("/team/invite", obj{"email": email, "role_id": viewerRole}).Expect(201)
}

func (r relayed) copies(to string) (n int) {
	for _, turn := range r.Seen(mailtest.End) {
		if turn.To == to {
			n++
		}
	}
	return n
}

// await keeps waking the jobs, as when River takes one for stuck. That must never bring a try forward.
func (r relayed) await(what string, done func() bool) {
	r.db.t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		require.True(r.db.t, time.Now().Before(deadline), "gave up waiting until %s", what)
		r.db.exec("UPDATE central.river_job SET state = 'available', scheduled_at = now() WHERE kind = 'mail' AND state = 'scheduled'")
	}
}

func (r relayed) drain() {
	r.db.t.Helper()
	r.await("no mail is queued", func() bool { return r.db.count("central.outbox") == 0 })
}

// hurry waits until the one queued message has failed n times, and cuts its wait short. It returns when that would have ended.
func (r relayed) hurry(n int) (due time.Time) {
	r.db.t.Helper()
	r.await(fmt.Sprint("try ", n, " has failed"), func() bool { return r.db.count("central.outbox WHERE tries = $1", n) > 0 })
	due = mustValue[time.Time](r.db, "SELECT claimed_until FROM central.outbox")
	r.db.exec("UPDATE central.outbox SET claimed_until = NULL")
	return due
}

func TestARefusedMessageGetsAFewSlowTriesAndLeavesItsReason(t *testing.T) {
	t.Parallel()
	r := newRelayed(t, func(turn mailtest.Turn) string {
		if _, link, ok := strings.Cut(turn.Message, "#token="); ok && turn.Command == mailtest.End {
			return "554 spam \x00\x1b[2J\xff: #token=" + link[:64]
		}
		return ""
	})
	before := mustValue[time.Time](r.db, "SELECT now()")
	r.invite("new@example.com")
	for try, wait := range []time.Duration{time.Minute, 10 * time.Minute, time.Hour} {
		assert.GreaterOrEqual(t, r.hurry(try+1).Sub(before), wait)
	}
	r.drain()
	assert.Equal(t, 4, r.copies("new@example.com"))
	assert.Regexp(t, `^new@example.com 4 .*554 spam[ -~\x{fffd}]*$`, r.db.text("SELECT concat_ws(' ', recipient, tries, reason) FROM central.failed_mail"))
	_, link, _ := strings.Cut(r.Seen(mailtest.End)[1].Message, "#token=")
	assert.False(t, r.db.holds(link[:64]))
	assert.Equal(t, "1 0", metric(t, r.App, "allot_mail_failed")+" "+metric(t, r.App, "allot_mail_queued"))

	p := commandLine(t, r.Config)
	for _, kept := range []int{1, 0} {
		r.db.exec("UPDATE central.failed_mail SET failed_at = failed_at - interval '16 days'")
		require.NoError(t, p.Sweep(t.Context()))
		assert.Equal(t, kept, r.db.count("central.failed_mail"))
	}
}

func TestAFaultOfTheRelayLosesNoMailAndFailsNoRequest(t *testing.T) {
	t.Parallel()
	faults := [][2]string{
		{mailtest.Greeting, mailtest.HangUp}, {mailtest.End, "451 disk full"},
		{"AUTH", "535 wrong password"}, {"MAIL", "550 unknown sender"}, {"RCPT", "554 5.7.1 Relay access denied"}, {mailtest.Greeting, "554 go away"},
	}
	var try atomic.Int32
	r := newRelayed(t, func(turn mailtest.Turn) string {
		if turn.Command == mailtest.Greeting {
			try.Add(1)
		}
		if i := int(try.Load()) - 1; i < len(faults) && strings.HasPrefix(turn.Command, faults[i][0]) {
			return faults[i][1]
		}
		return ""
	})
	before := mustValue[time.Time](r.db, "SELECT now()")
	r.invite("new@example.com")
	assert.Equal(t, "1", metric(t, r.App, "allot_mail_queued"))
	assert.False(t, r.db.holds("#token="), "queued mail is sealed")
	for n := 3; n <= len(faults); n++ { // The first two are tried again at once.
		assert.GreaterOrEqual(t, r.hurry(n).Sub(before), time.Minute)
	}
	r.drain()
	assert.Zero(t, r.db.count("central.failed_mail"))
	sent := r.Seen("QUIT")
	assert.Regexp(t, `(?s)From: "Shop" <shop@example.com>.*accept-invitation#token=`, sent[len(sent)-1].Message)
	assert.Len(t, r.Seen(mailtest.Greeting), 1+len(faults)+1)
}

func TestMailExpiresWithItsLink(t *testing.T) {
	t.Parallel()
	r := newRelayed(t, func(mailtest.Turn) string { return "421 closed" })
	r.invite("new@example.com")
	r.Guest().Post("/auth/forgot-password", obj{"email": r.owner.Email}).Expect(200)
	r.owner.Post("/profile/email/resend-verification", nil).Expect(200)
	r.await("each is tried", func() bool { return r.db.count("central.outbox WHERE tries > 0") == 3 })
	assert.Equal(t, 1, r.db.count("central.outbox JOIN central.invitations USING (expires_at)"))
	assert.Equal(t, 2, r.db.count("central.outbox JOIN central.user_tokens USING (expires_at)"))

	r.db.exec("UPDATE central.outbox SET expires_at = now()")
	r.drain()
	assert.Equal(t, 3, r.db.count("central.failed_mail WHERE reason LIKE '%expired%421 closed%'"))
}

func TestMailThatAnEarlierReleaseQueuedGoesOutOrIsSwept(t *testing.T) {
	t.Parallel()
	r := newRelayed(t, func(mailtest.Turn) string { return "" })
	p := commandLine(t, r.Config)
	queue := func(to, age string) int64 {
		id, err := pg.Value[int64](t.Context(), r.db, "INSERT INTO central.outbox (message, created_at) VALUES ($1, now() - $2::text::interval) RETURNING id",
			p.Box.Seal("mail", []byte(`{"id":"a","to":"`+to+`","subject":"s","text":"t","html":"h"}`)), age)
		require.NoError(t, err)
		return id
	}
	// Its sender was killed, so its claim runs out.
	id := queue("old@example.com", "10 days")
	r.db.exec("UPDATE central.outbox SET claimed_until = now() + interval '1 second'")
	r.db.exec(`INSERT INTO central.river_job (kind, args, max_attempts) VALUES ('mail', jsonb_build_object('id', $1::bigint), 32767)`, id)
	queue("jobless@example.com", "30 days")
	require.NoError(t, p.Sweep(t.Context()))
	r.drain()
	assert.Equal(t, []int{1, 0}, []int{r.copies("old@example.com"), r.copies("jobless@example.com")})
	assert.Equal(t, "jobless@example.com", r.db.text("SELECT recipient FROM central.failed_mail"))
}

func TestSlowDeliveriesAreMadeOnceAndHoldUpNoOthers(t *testing.T) {
	t.Parallel()
	answered := make(chan struct{})
	answer := sync.OnceFunc(func() { close(answered) })
	defer answer()
	r := newRelayed(t, func(turn mailtest.Turn) string {
		if turn.Command == mailtest.End && strings.HasPrefix(turn.To, "slow") {
			<-answered
		}
		return ""
	})
	const slow = 6 // more than there are workers
	for i := range slow {
		r.invite(fmt.Sprintf("slow%d@example.com", i))
	}
	r.invite("quick@example.com")
	r.await("the quick one is sent", func() bool { return len(r.Seen(mailtest.End)) >= 1+slow+1 && r.db.count("central.outbox") == slow })

	latest := mustValue[time.Time](r.db, "SELECT max(claimed_until) FROM central.outbox")
	r.await("the claims are renewed", func() bool { return r.db.count("central.outbox WHERE claimed_until > $1", latest) == slow })
	answer()
	r.drain()
	assert.Len(t, r.Seen(mailtest.End), 1+slow+1)
}

func TestNamesReachMailAsText(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	const name = "<script>é</script>\r\nBcc: x@example.com\r\n\r\n=1+1"
	made := app.Guest().Post("/tenants", with(registration("acme", "owner@example.com"), "company_name", name, "admin_name", name))
	assert.Equal(t, name, made.Expect(201).Text("tenant.name"))
	owner := app.Guest().In("acme").WithToken(made.Text("access_token")).WithHeader("X-Forwarded-Host", "evil.example.com")
	invite(app, owner, "new@example.com", viewerRole)

	sent := app.Mail("new@example.com", "invited")
	const flat = "<script>é</script> Bcc: x@example.com =1+1"
	assert.Equal(t, "You are invited to join "+flat, sent.Subject)
	assert.Contains(t, sent.Text, flat+" has invited you")
	assert.NotContains(t, sent.HTML, "<script>")
	assert.Contains(t, sent.HTML, "&lt;script&gt;é")
	assert.Contains(t, sent.Text, "http://127.0.0.1:8080/accept-invitation#token=")
}
