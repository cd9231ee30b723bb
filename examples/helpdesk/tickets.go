package main

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

type ticket struct {
	ID         int64      `json:"id"`
	Subject    string     `json:"subject"`
	Body       string     `json:"body"`
	Requester  string     `json:"requester"`
	AssigneeID *int64     `json:"assignee_id"`
	ClosedAt   *time.Time `json:"closed_at"`
	UpdatedAt  time.Time  `json:"updated_at"`
}

func findTicket(db *gorm.DB, id int64) (t ticket, err error) {
	err = db.Take(&t, "id = ?", id).Error
	return t, err
}

func listTickets(c *gin.Context) error {
	tickets, meta, err := tenancy.PaginateBy[ticket](c, tenancy.DB(c), "id DESC")
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"tickets": tickets, "meta": meta})
	return nil
}

// contact is the form on a tenant's own site, so the request's host names the tenant. It mails nothing to the address
// that was typed, which may be a stranger's.
func contact(c *gin.Context) error {
	var in struct {
		Email   string `json:"email" validate:"required,email,max=255"`
		Subject string `json:"subject" validate:"required,max=200"`
		Body    string `json:"body" validate:"required,max=10000"`
	}
	if err := tenancy.Bind(c, &in); err != nil {
		return err
	}
	t := ticket{Subject: in.Subject, Body: in.Body, Requester: in.Email}
	if err := tenancy.DB(c).Create(&t).Error; err != nil {
		return err
	}
	c.JSON(http.StatusCreated, gin.H{"id": t.ID})
	return nil
}

func mayBeAssigned(m tenancy.Member) bool { return m.Can("tickets.work") }

// assignTicket commits the row, the event and the job together.
func assignTicket(c *gin.Context) error {
	var in struct {
		UserID int64 `json:"user_id" validate:"required"`
	}
	if err := tenancy.Bind(c, &in); err != nil {
		return err
	}
	var t ticket
	err := tenancy.DB(c).Transaction(func(tx *gorm.DB) error {
		members, err := tenancy.MembersByID(tx, in.UserID)
		if err != nil {
			return err
		}
		if !mayBeAssigned(members[in.UserID]) {
			return fault.Field("user_id", "This is not a member who works on tickets.")
		}
		if t, err = findTicket(tx, tenancy.ID(c, "id")); err != nil {
			return err
		}
		if err := tx.Model(&t).Update("assignee_id", in.UserID).Error; err != nil {
			return err
		}
		if err := tenancy.Enqueue(tx, notifyAssignee{TicketID: t.ID}); err != nil {
			return err
		}
		return tenancy.Audit(tx, tenancy.Event{Action: "ticket.assigned", TargetType: "ticket", TargetID: strconv.FormatInt(t.ID, 10)})
	})
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"ticket": t})
	return nil
}

func listAssignees(c *gin.Context) error {
	const perPage = 500
	assignees := []gin.H{}
	for after := int64(0); ; {
		members, err := tenancy.Members(tenancy.DB(c), after, perPage)
		if err != nil {
			return err
		}
		for _, m := range members {
			if after = m.UserID; mayBeAssigned(m) {
				assignees = append(assignees, gin.H{"user_id": m.UserID, "name": m.Name})
			}
		}
		if len(members) < perPage {
			c.JSON(http.StatusOK, gin.H{"assignees": assignees})
			return nil
		}
	}
}

// streamTickets tells a dashboard whenever the number of open tickets changes. It reads the table, so it also sees what
// other replicas write.
func streamTickets(c *gin.Context) error {
	return tenancy.Stream(c, func(ctx context.Context, send func(event string, data any) error) error {
		for last := int64(-1); ; {
			var open int64
			err := tenancy.DB(c).Model(&ticket{}).Where("closed_at IS NULL").Count(&open).Error
			if err == nil && open != last {
				last, err = open, send("open", gin.H{"tickets": open})
			}
			if err != nil {
				return err
			}
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(time.Second):
			}
		}
	})
}
