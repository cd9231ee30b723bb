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

// newestFirst can be had only from the index on (tenant_key, id), as long as tenant_key is not compared with =. By id
// alone, Postgres would walk back through every other tenant's events until it had a page.
const newestFirst = "tenant_key DESC, id DESC"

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

// from returns the FROM and WHERE of the tenant's events that pass the filter, with their arguments.
func (f *Filter) from(tenantKey int64) (string, []any, error) {
	conditions, args := []string{"tenant_key IS NULL"}, []any{}
	and := func(condition string, arg any) {
		args = append(args, arg)
		conditions = append(conditions, strings.ReplaceAll(condition, "?", "$"+strconv.Itoa(len(args))))
	}
	if tenantKey != 0 {
		conditions = nil
		and("tenant_key BETWEEN ? AND ?", tenantKey)
	}
	problems := form.Check(f)
	if f.Action != "" {
		and("starts_with(action || '.', ?)", strings.TrimSuffix(f.Action, ".")+".")
	}
	if id, err := strconv.ParseInt(f.Actor, 10, 64); err == nil {
		and("actor_id = ?", id)
	} else if f.Actor != "" {
		and("actor_email = ANY (?::text[] || ARRAY(SELECT email FROM central.spellings WHERE key = ANY (?)))", []string{f.Actor, address.Key(f.Actor)})
	}
	for _, bound := range []struct{ name, text string }{{"from", f.From}, {"to", f.To}} {
		start, end, ok := span(bound.text)
		switch {
		case bound.text == "":
		case !ok:
			problems.Add(bound.name, fmt.Sprintf("The %s field must be a valid date.", bound.name))
		case bound.name == "from":
			and("created_at >= ?", start)
		default:
			and("created_at < ?", end)
		}
	}
	return "central.audit_events WHERE " + strings.Join(conditions, " AND "), args, problems.Err()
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
func List(ctx context.Context, q pg.Querier, tenantKey int64, f Filter) ([]Entry, page.Page, error) {
	from, args, err := f.from(tenantKey)
	if err != nil {
		return nil, page.Page{}, err
	}
	p := f.Wanted()
	entries, err := page.Read[Entry](ctx, q, page.List{Columns: entryColumns, From: from, Order: newestFirst}, &p, args...)
	return entries, p, err
}
