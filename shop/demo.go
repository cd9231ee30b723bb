package shop

import (
	"math/rand/v2"
	"time"

	"gorm.io/gorm"
)

var (
	sampleCustomers = []string{
		"Corner Bakery", "Harbour Café", "Hillside School", "City Library", "Riverside Clinic", "North Garage", "Old Town Hotel",
		"Market Florist", "Parkside Gym", "Station Bookshop",
	}
	sampleStatuses = []string{"pending", "paid", "paid", "paid", "shipped", "shipped", "shipped", "cancelled"}
)

// sampleOrders spreads orders over the last month.
//
//nolint:gosec // Sample data needs no secure randomness.
func sampleOrders(db *gorm.DB, members []int64) error {
	const month = 30 * 24 * time.Hour
	orders := make([]order, 80+rand.IntN(80))
	step := month / time.Duration(len(orders))
	for i := range orders {
		orders[i] = order{
			CustomerName: sampleCustomers[rand.IntN(len(sampleCustomers))],
			TotalCents:   1500 + 50*rand.Int64N(600),
			Status:       sampleStatuses[rand.IntN(len(sampleStatuses))],
			CreatedBy:    &members[rand.IntN(len(members))],
			CreatedAt:    time.Now().Add(-month + time.Duration(i)*step + rand.N(step)).Truncate(time.Second),
		}
	}
	return db.Create(&orders).Error
}
