package shop

import (
	"cmp"
	"encoding/json"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/allot/allot/tenancy"
)

// Sums are json.Number, since a sum of bigints can pass 64 bits.

func showDashboard(c *gin.Context) error {
	var row struct {
		Pending, Paid, Shipped, Cancelled, Total int64
		Revenue                                  json.Number
	}
	err := tenancy.DB(c).Raw(`
		SELECT count(*) FILTER (WHERE status = 'pending') AS pending, count(*) FILTER (WHERE status = 'paid') AS paid,
			count(*) FILTER (WHERE status = 'shipped') AS shipped, count(*) FILTER (WHERE status = 'cancelled') AS cancelled,
			count(*) AS total, coalesce(sum(total_cents) FILTER (WHERE status IN ('paid', 'shipped')), 0) AS revenue
		FROM orders`).Scan(&row).Error
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{
		"counts": gin.H{"pending": row.Pending, "paid": row.Paid, "shipped": row.Shipped, "cancelled": row.Cancelled},
		"total":  row.Total, "revenue_cents": row.Revenue,
	})
	return nil
}

func showAnalytics(c *gin.Context) error {
	var in struct {
		Days *int `json:"days" validate:"omitnil,min=1,max=366"`
	}
	if err := tenancy.BindQuery(c, &in); err != nil {
		return err
	}
	var revenue []struct {
		Date       string      `json:"date"`
		TotalCents json.Number `json:"total_cents"`
		Orders     int64       `json:"orders"`
	}
	err := tenancy.DB(c).Raw(`
		SELECT (current_date - ago)::text AS date, coalesce(total_cents, 0) AS total_cents, coalesce(orders, 0) AS orders
		FROM generate_series(0, CAST(@days AS int) - 1) ago LEFT JOIN (
			SELECT created_at::date AS day, sum(total_cents) AS total_cents, count(*) AS orders FROM orders
			WHERE status IN ('paid', 'shipped') AND created_at >= current_date - CAST(@days AS int) GROUP BY 1
		) sold ON day = current_date - ago
		ORDER BY ago DESC`, map[string]any{"days": *cmp.Or(in.Days, new(30))}).Scan(&revenue).Error
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"revenue": revenue})
	return nil
}
