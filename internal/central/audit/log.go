package audit

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/allot/allot/internal/pkg/address"
	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/internal/pkg/page"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/utc"
)

// Entry is an event as it is read back.
type Entry struct {
	ID     int64  `json:"id"`
	Action string `json:"action"`
	Actor  struct {
		Type  string `json:"type"`
		ID    *int64 `json:"id"`
		Name  string `json:"name"`
		Email string `json:"email"`
	} `json:"actor"`
	Target    *Target         `json:"target"`
	Details   json.RawMessage `json:"details"`
	IP        string          `json:"ip"`
	CreatedAt utc.Time        `json:"created_at"`
}

const entryColumns = `id, action,
	json_build_object('type', actor_type, 'id', actor_id, 'name', actor_name, 'email', actor_email),
	CASE WHEN target_type || target_id || target_name <> '' THEN json_build_object('type', target_type, 'id', target_id, 'name', target_name) END,
	details, ip, created_at`

// Filter narrows the log.
type Filter struct {
	form.Decoded
	page.Query
	// Action is a whole action, or its first part, such as "member".
	Action string `json:"action" validate:"max=255"`
	// Actor is a user's id or address.
	Actor string `json:"actor" clean:"lower" validate:"max=255"`
	// From and To are dates or RFC 3339 times. Both ends are included.
	From string `json:"from"`
	To   string `json:"to"`
}

// list returns the tenant's events that pass the filter, newest first. Each condition is written as its index is.
func (f *Filter) list(ctx context.Context, q pg.Querier, tenantKey int64) (page.List[Entry], error) {
	list := page.List[Entry]{
		Table: "central.audit_events", As: "e", Owner: "tenant_key", OwnerKey: tenantKey, Columns: entryColumns,
		Order: page.Order{Columns: []string{"e.id"}, Descending: true}, Key: func(e *Entry) []any { return []any{&e.ID} },
	}
	and := func(condition string, args ...any) {
		list.Where, list.Replan = list.Where.And(condition, args...), true
	}
	problems := form.Check(f)
	for _, bound := range []struct{ name, text string }{{"from", f.From}, {"to", f.To}} {
		start, end, ok := span(bound.text)
		switch {
		case bound.text == "":
		case !ok:
			problems.Add(bound.name, fmt.Sprintf("The %s field must be a valid date.", bound.name))
		case bound.name == "from":
			and("created_at AT TIME ZONE 'UTC' >= ?", start.UTC())
		default:
			and("created_at AT TIME ZONE 'UTC' < ?", end.UTC())
		}
	}
	if err := problems.Err(); err != nil {
		return list, err
	}
	if f.Action != "" {
		first, rest, _ := strings.Cut(f.Action, ".")
		if and("split_part(action, '.', 1) = ?", first); rest != "" {
			and("starts_with(action || '.', ?)", strings.TrimSuffix(f.Action, ".")+".")
		}
	}
	if id, err := strconv.ParseInt(f.Actor, 10, 64); err == nil {
		and("actor_id = ?", id)
	} else if f.Actor != "" {
		emails, err := pg.Column[string](ctx, q, "SELECT unnest($1::text[]) UNION SELECT email FROM central.spellings WHERE key = ANY ($1)",
			[]string{f.Actor, address.Key(f.Actor)})
		if err != nil {
			return list, err
		}
		if len(emails) == 1 { // Only then does the index have the events in order.
			and("actor_email = ?", emails[0])
		} else {
			and("actor_email = ANY (?)", emails)
		}
	}
	return list, nil
}

// span returns the day or the second that text names.
func span(text string) (start, end time.Time, ok bool) {
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return day, day.AddDate(0, 0, 1), true
	}
	second, err := time.Parse(time.RFC3339, text)
	return second, second.Truncate(time.Second).Add(time.Second), err == nil
}

// List returns a page of a tenant's events, newest first. Tenant key 0 has the events that belong to no tenant.
func List(ctx context.Context, q pg.Querier, tenantKey int64, f Filter) ([]Entry, page.Meta, error) {
	list, err := f.list(ctx, q, tenantKey)
	if err != nil {
		return nil, page.Meta{}, err
	}
	return list.Read(ctx, q, f.Query)
}
