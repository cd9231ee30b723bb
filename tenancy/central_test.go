package tenancy_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central"
	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

func TestMembersAreThoseOfTheHandlesTenantAlone(t *testing.T) {
	t.Parallel()
	s := newSite(t, tenancy.Module{}, func(cfg *central.Config) { cfg.TenantConnections = 1 })
	owner, stranger := s.Register("acme"), s.Register("other")
	owner.Post("/team/roles", obj{"name": "reader", "permissions": []string{"notes.view"}}).Expect(201)
	reader, suspended, disabled := owner.AddMember("reader"), owner.AddMember("agent"), owner.AddMember("agent")
	owner.Post(fmt.Sprint("/team/members/", suspended.UserID, "/suspend"), nil).Expect(200)
	s.exec("UPDATE central.users SET disabled_at = now() WHERE id = $1", disabled.UserID)

	s.in("acme", func(db *gorm.DB) error {
		return db.Transaction(func(tx *gorm.DB) error {
			byID, err := tenancy.MembersByID(tx, reader.UserID, suspended.UserID, disabled.UserID, stranger.UserID, -1)
			require.NoError(t, err)
			assert.Len(t, byID, 3)
			m := byID[reader.UserID]
			assert.Equal(t, []any{reader.Email, "reader", true, false}, []any{m.Email, m.Role, m.Can("notes.view"), m.Can("team.view")})
			assert.False(t, byID[suspended.UserID].Can("notes.view") || byID[disabled.UserID].Active || byID[stranger.UserID].Active)

			first, err := tenancy.Members(tx, 0, 3)
			require.NoError(t, err)
			rest, err := tenancy.Members(tx, first[2].UserID, 3)
			require.NoError(t, err)
			assert.Equal(t, []int64{owner.UserID, disabled.UserID}, []int64{first[0].UserID, rest[0].UserID})
			assert.Len(t, rest, 1)
			_, err = tenancy.Members(tx, 0, 0)
			assert.ErrorContains(t, err, "at least 1")
			return addNote(tx, "still the tenant's")
		})
	})
	assert.ErrorContains(t, s.try("acme", func(db *gorm.DB) error {
		return db.Transaction(func(tx *gorm.DB) error {
			_, err := tenancy.Members(tx, 0, 1)
			return errors.Join(err, tx.Exec("SELECT FROM central.users").Error)
		})
	}), "permission denied")
	_, err := tenancy.Members(s.Shared(t.Context()), 0, 1)
	assert.ErrorContains(t, err, "no tenant")
}

func TestMailGoesOutOnlyIfItsTransactionCommitsAndStaysText(t *testing.T) {
	t.Parallel()
	s := newSite(t, tenancy.Module{})
	s.create("acme")
	for _, outcome := range []error{errors.New("undone"), nil} {
		assert.Equal(t, outcome, s.try("acme", func(db *gorm.DB) error {
			return db.Transaction(func(tx *gorm.DB) error {
				require.NoError(t, tenancy.SendMail(tx, tenancy.Mail{
					To: " pat@example.com ", ReplyTo: "help@example.com", Subject: "Héllo\r\nBcc: x@example.com", Text: "<b>one</b>\ntwo",
				}))
				return outcome
			})
		}))
	}
	mails := s.Mails("pat@example.com")
	require.Len(t, mails, 1)
	assert.Equal(t, []string{"Héllo Bcc: x@example.com", "help@example.com"}, []string{mails[0].Subject, mails[0].ReplyTo})
	assert.Contains(t, mails[0].Text, "<b>one</b>\r\ntwo")
	assert.Contains(t, mails[0].HTML, "&lt;b&gt;one")

	send := func(m tenancy.Mail) error { return tenancy.SendMail(s.Shared(t.Context()), m) }
	for _, to := range []string{"pat", "a@example.com, b@example.com", "pat@example.com\r\nBcc: x@example.com"} {
		assert.True(t, fault.Is(send(tenancy.Mail{To: to, Subject: "s", Text: "t"}), fault.Invalid), to)
	}
	assert.ErrorContains(t, send(tenancy.Mail{To: "pat@example.com", Text: "t"}), "needs a To, a Subject")
	assert.ErrorContains(t, send(tenancy.Mail{To: "pat@example.com", Subject: "s", Text: strings.Repeat("x", 1<<20)}), "may have 1048576 bytes")
}
