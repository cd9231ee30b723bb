package main

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

// plan is a row of a shared table.
type plan struct {
	ID         string `json:"id"`
	PriceCents int64  `json:"price_cents"`
}

// listPlans needs no tenant.
func listPlans(c *gin.Context) error {
	plans := []plan{}
	if err := tenancy.AppOf(c).Shared(c.Request.Context()).Order("price_cents").Find(&plans).Error; err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"plans": plans})
	return nil
}

// showSubscription joins a tenant's table with a shared one, through the interface that sqlc's code takes. The key is what
// the checkout page hands to the payment provider.
func showSubscription(c *gin.Context) error {
	var p plan
	err := tenancy.SQL(tenancy.DB(c)).
		QueryRowContext(c.Request.Context(), "SELECT id, price_cents FROM subscription JOIN plans ON id = plan").Scan(&p.ID, &p.PriceCents)
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"plan": p, "customer": tenancy.TenantOf(c).Key})
	return nil
}

type payment struct {
	Customer string `json:"customer"`
	Plan     string `json:"plan"`
	Paid     bool   `json:"paid"`
}

func (h *helpdesk) sign(body []byte) string {
	mac := hmac.New(sha256.New, []byte(h.paymentSecret))
	mac.Write(body)
	return hex.EncodeToString(mac.Sum(nil))
}

// takePayment is the provider's callback. It comes with no token and no tenant, but with a signature and the tenant's key.
func (h *helpdesk) takePayment(c *gin.Context) error {
	body, err := io.ReadAll(c.Request.Body)
	if err != nil {
		return err
	}
	if h.paymentSecret == "" || !hmac.Equal([]byte(c.GetHeader("X-Signature")), []byte(h.sign(body))) {
		return fault.New(fault.Forbidden, "The signature is wrong")
	}
	var in payment
	if err := json.Unmarshal(body, &in); err != nil {
		return fault.New(fault.Malformed, "The body is not a payment")
	}
	app, ctx := tenancy.AppOf(c), c.Request.Context()
	if !in.Paid {
		err = app.SuspendTenant(ctx, in.Customer)
	} else if err = app.ResumeTenant(ctx, in.Customer); err == nil {
		err = app.InTenant(ctx, in.Customer, func(_ tenancy.Tenant, db *gorm.DB) error { return subscribe(db, in.Plan) })
	}
	if err != nil {
		return err
	}
	c.Status(http.StatusNoContent)
	return nil
}

// subscribe checks the plan itself, since no foreign key can lead to a shared table.
func subscribe(db *gorm.DB, planID string) error {
	changed := db.Exec("UPDATE subscription SET plan = id FROM plans WHERE id = ?", planID)
	if changed.Error == nil && changed.RowsAffected == 0 {
		return fault.Field("plan", "There is no such plan.")
	}
	return changed.Error
}
