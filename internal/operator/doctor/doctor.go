// Package doctor checks an installation, says how to mend what is wrong, and mends what is safe to.
package doctor

import (
	"context"
	"fmt"
	"slices"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
)

// Status is the outcome of a check.
type Status string

// The outcomes. Failed means that something does not work now, and Warning that something may stop working.
const (
	OK      Status = "ok"
	Fixed   Status = "fixed"
	Warning Status = "warning"
	Failed  Status = "failed"
)

// Finding is what one check found.
type Finding struct {
	Check  string `json:"check"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	// Items are the tenants, schemas or roles concerned.
	Items []string `json:"items,omitempty"`
	Mend  string   `json:"mend,omitempty"`
}

func found(status Status, format string, args ...any) Finding {
	return Finding{Status: status, Detail: fmt.Sprintf(format, args...)}
}

func (f Finding) in(items []string) Finding {
	f.Items = items
	return f
}

func (f Finding) mend(format string, args ...any) Finding {
	f.Mend = fmt.Sprintf(format, args...)
	return f
}

// Options shape an examination.
type Options struct {
	// Fix mends what loses no data. By is who the audit log names for it.
	Fix bool
	By  audit.Actor
	// Confirm asks before a fix that running servers would not survive.
	Confirm func(question string) error
	// Progress begins to show a step that visits many schemas.
	Progress func(label string) (set func(done, total int), end func())
}

type exam struct {
	*platform.Platform
	Options
	redisRefused bool
}

type check struct {
	name string
	run  func(context.Context) (Finding, error)
}

// Examine runs every check on a connected platform. Those that need the central schema wait until it is up to date.
func Examine(ctx context.Context, p *platform.Platform, opts Options) []Finding {
	e := &exam{Platform: p, Options: opts}
	findings := e.run(ctx, slices.Concat(
		[]check{{"settings", e.settings}}, e.serverChecks(), []check{{"mail", e.mail}, {"central schema", e.central}},
	)...)
	if findings[len(findings)-1].Status != OK {
		return findings
	}
	checks := slices.Concat([]check{{"secret", e.secret}, {"mail queue", e.mailQueue}, {"failed mail", e.failedMail}, {"jobs", e.jobs}}, e.accountChecks(), e.schemaChecks())
	return append(findings, e.run(ctx, checks...)...)
}

func (e *exam) run(ctx context.Context, checks ...check) []Finding {
	findings := make([]Finding, len(checks))
	for i, c := range checks {
		f, err := c.run(ctx)
		if err == nil && f.Status == Fixed {
			err = audit.Record(ctx, e.DB, e.By, audit.Event{
				Action: "installation.repaired", Details: audit.Details{"check": c.name, "detail": f.Detail},
			})
			if err == nil {
				f, err = e.confirm(ctx, c, f)
			}
		}
		if err != nil {
			f = found(Failed, "%v", err).mend("Remove the cause above, and run `allot doctor` again.")
		}
		f.Check = c.name
		findings[i] = f
	}
	return findings
}

// confirm looks again after a fix. Postgres answers a GRANT that it will not make with only a warning.
func (e *exam) confirm(ctx context.Context, c check, fixed Finding) (Finding, error) {
	e.Fix = false
	defer func() { e.Fix = true }()
	again, err := c.run(ctx)
	if again.Status != Failed {
		return fixed, err
	}
	again.Detail = "still wrong after the fix: " + again.Detail
	return again, err
}

// NotConnected is the only finding for an installation that platform.Connect refused.
func NotConnected(err error) Finding {
	f := found(Failed, "%v", err).mend("Correct what is named above. Settings come from the environment and from .env.")
	f.Check = "settings"
	if pg.Unreachable(err) {
		f.Check, f.Mend = "database", "Start PostgreSQL, or correct the host, database, user and password in DATABASE_URL."
	}
	return f
}
