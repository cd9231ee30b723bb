package shop

import (
	"net/http"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

var errNoOrder = fault.New(fault.NotFound, "Order not found")

type order struct {
	ID           int64     `json:"id"`
	CustomerName string    `json:"customer_name"`
	TotalCents   int64     `json:"total_cents"`
	Status       string    `json:"status"`
	CreatedBy    *int64    `json:"created_by"`
	CreatedAt    time.Time `json:"created_at"`
}

func listOrders(c *gin.Context) error {
	var filter struct {
		Status string `json:"status" validate:"omitempty,oneof=pending paid shipped cancelled"`
	}
	if err := tenancy.BindQuery(c, &filter); err != nil {
		return err
	}
	query := tenancy.DB(c).Where(&order{Status: filter.Status})
	orders, meta, err := tenancy.PaginateBy[order](c, query, "created_at DESC, id DESC")
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"orders": orders, "meta": meta})
	return nil
}

func createOrder(c *gin.Context) error {
	var in struct {
		CustomerName string `json:"customer_name" validate:"required,max=255"`
		// The limit keeps an amount exact in a browser, whose numbers have 53 bits.
		TotalCents *int64 `json:"total_cents" validate:"required,min=0,max=9007199254740991"`
	}
	if err := tenancy.Bind(c, &in); err != nil {
		return err
	}
	o := order{
		CustomerName: in.CustomerName, TotalCents: *in.TotalCents, Status: "pending",
		CreatedBy: new(tenancy.CallerOf(c).UserID), CreatedAt: time.Now().UTC().Truncate(time.Second),
	}
	if err := tenancy.DB(c).Create(&o).Error; err != nil {
		return err
	}
	c.JSON(http.StatusCreated, gin.H{"order": o})
	return nil
}

func showOrder(c *gin.Context) error {
	var o order
	if err := found(tenancy.DB(c).Find(&o, "id = ?", tenancy.ID(c, "id"))); err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"order": o})
	return nil
}

func updateOrder(c *gin.Context) error {
	var in struct {
		CustomerName *string `json:"customer_name" validate:"omitnil,min=1,max=255"`
		TotalCents   *int64  `json:"total_cents" validate:"omitnil,min=0,max=9007199254740991"`
		Status       *string `json:"status" validate:"omitnil,oneof=pending paid shipped cancelled"`
	}
	if err := tenancy.Bind(c, &in); err != nil {
		return err
	}
	var o order
	err := found(tenancy.DB(c).Raw(`
		UPDATE orders SET customer_name = coalesce(?, customer_name), total_cents = coalesce(?, total_cents), status = coalesce(?, status)
		WHERE id = ? RETURNING *`, in.CustomerName, in.TotalCents, in.Status, tenancy.ID(c, "id")).Scan(&o))
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"order": o})
	return nil
}

func deleteOrder(c *gin.Context) error {
	err := tenancy.DB(c).Transaction(func(tx *gorm.DB) error {
		var o order
		if err := found(tx.Clauses(clause.Returning{}).Delete(&o, "id = ?", tenancy.ID(c, "id"))); err != nil {
			return err
		}
		return tenancy.Audit(tx, tenancy.Event{
			Action: "order.deleted", TargetType: "order", TargetID: strconv.FormatInt(o.ID, 10), TargetName: o.CustomerName,
			Details: map[string]any{"total_cents": o.TotalCents, "status": o.Status},
		})
	})
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"message": "Order deleted successfully"})
	return nil
}

func found(result *gorm.DB) error {
	if result.Error == nil && result.RowsAffected == 0 {
		return errNoOrder
	}
	return result.Error
}
