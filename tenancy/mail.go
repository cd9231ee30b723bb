package tenancy

import (
	"gorm.io/gorm"

	"github.com/allot/allot/internal/tenancy/scope"
)

// Mail is a message to one address, from ALLOT_MAIL_FROM. To, Subject and Text are required.
type Mail struct {
	To string
	// ReplyTo is where answers go.
	ReplyTo string
	// Subject is put on one line.
	Subject string
	Text    string
	// HTML is sent as it is, so build it with html/template. By default it shows the Text.
	HTML string
}

// SendMail queues a message in the outbox, which retries it for up to three weeks. Given a transaction, the message is sent
// only if that commits. A bad address is an Invalid fault.
func SendMail(db *gorm.DB, m Mail) error {
	return withBacking(db, func(b backing, q scope.Central) error { return b.SendMail(q, m) })
}
