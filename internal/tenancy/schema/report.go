package schema

import "fmt"

// Target is a tenant to migrate, as central.schemas last described it.
type Target struct {
	Tenant   string   `json:"tenant"`
	Schema   string   `json:"schema"`
	Versions Versions `json:"versions"`
	Failure  *Failure `json:"failure"`
}

// Report is the outcome of a run.
type Report struct {
	// Migrated counts the tenants that this run took all the way.
	Migrated int `json:"migrated"`
	// Current counts those that needed nothing, or that another migrator got to first.
	Current int `json:"current"`
	// Failed lists the tenants that a file failed in, by name. Each is on the last version that succeeded.
	Failed []Target `json:"failed"`
	// Remaining counts those that were not reached, after a failed canary or an interruption.
	Remaining int `json:"remaining"`
	// Pending lists the files that were due when the run began.
	Pending []Pending `json:"pending"`
}

// Pending is a file and the number of tenants that are due to run it.
type Pending struct {
	Module  string `json:"module"`
	File    string `json:"file"`
	Tenants int    `json:"tenants"`
}

// Err returns nil if no tenant failed, and otherwise names the first.
func (r Report) Err() error {
	if len(r.Failed) == 0 {
		return nil
	}
	first := r.Failed[0]
	if len(r.Failed) == 1 {
		return fmt.Errorf("migrate tenant %s: %s", first.Tenant, first.Failure.Error())
	}
	return fmt.Errorf("migrate %d tenants, among them %s: %s", len(r.Failed), first.Tenant, first.Failure.Error())
}
