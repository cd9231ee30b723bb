package main

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/allot/allot/tenancy"
)

// notifyAssignee holds only an id, and reads the rest when it runs: by then the ticket may be someone else's.
type notifyAssignee struct {
	TicketID int64 `json:"ticket_id"`
}

func (j notifyAssignee) Run(_ context.Context, tenant tenancy.Tenant, db *gorm.DB) error {
	t, err := findTicket(db, j.TicketID)
	if err != nil || t.AssigneeID == nil {
		return err
	}
	members, err := tenancy.MembersByID(db, *t.AssigneeID)
	assignee := members[*t.AssigneeID]
	if err != nil || !mayBeAssigned(assignee) {
		return err
	}
	return tenancy.SendMail(db, tenancy.Mail{
		To:      assignee.Email,
		Subject: fmt.Sprintf("[%s] Ticket %d is yours: %s", tenant.Name, t.ID, t.Subject),
		Text:    t.Body,
	})
}

// closeStale runs every night in each tenant.
type closeStale struct {
	Days int `json:"days"`
}

func (j closeStale) Run(_ context.Context, _ tenancy.Tenant, db *gorm.DB) error {
	return db.Exec("UPDATE tickets SET closed_at = now() WHERE closed_at IS NULL AND updated_at < now() - make_interval(days => ?)", j.Days).Error
}

// countTickets runs once a day for all tenants, so its database is that of the shared tables. Every tenant can read
// those, so it stores only the sum.
type countTickets struct{}

func (countTickets) Run(ctx context.Context, _ tenancy.Tenant, shared *gorm.DB) error {
	var all int64
	err := tenancy.AppOf(ctx).EachTenant(ctx, func(_ tenancy.Tenant, db *gorm.DB) error {
		var own int64
		err := db.Model(&ticket{}).Count(&own).Error
		all += own
		return err
	})
	if err != nil {
		return err
	}
	return shared.Exec("INSERT INTO daily_totals VALUES (current_date, ?) ON CONFLICT (day) DO UPDATE SET tickets = excluded.tickets", all).Error
}
