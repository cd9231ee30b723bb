package archive

import (
	"context"
	"strconv"
)

// addEvents copies the audit log in batches, so that a log of any length takes the same memory.
func (t *team) addEvents(ctx context.Context) error {
	const batchRows, batchBytes = 2000, 4 << 20
	var rows [][]any
	var size int
	flush := func() error {
		err := insertRows(ctx, t.tx, "audit_events", rows, "tenant_key", "action", "actor_type", "actor_id", "actor_name",
			"actor_email", "target_type", "target_id", "target_name", "details", "ip", "created_at")
		t.report.AuditEvents += len(rows)
		rows, size = nil, 0
		return err
	}
	err := readRecords(t.in, auditSection, func(e event) error {
		if e.ActorID != nil && *e.ActorID > 0 {
			id, ok := t.people.ids[*e.ActorID]
			if !ok {
				return damaged("an event refers to user %d, of whom nothing is known", *e.ActorID)
			}
			e.ActorID = &id
		}
		rows = append(rows, []any{
			t.key, e.Action, e.ActorType, e.ActorID, e.ActorName,
			e.ActorEmail, e.TargetType, t.targetID(e), e.TargetName, []byte(e.Details), e.IP, e.CreatedAt,
		})
		size += len(e.Action) + len(e.ActorType) + len(e.ActorName) + len(e.ActorEmail) +
			len(e.TargetType) + len(e.TargetID) + len(e.TargetName) + len(e.Details) + len(e.IP)
		if len(rows) < batchRows && size < batchBytes {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}

// targetID translates the id of something central. If that thing is gone, its id is marked, so that it cannot be
// taken for whatever has the same number here. A module's targets are among the tenant's rows, and keep their ids.
func (t *team) targetID(e event) string {
	var ids map[int64]int64
	switch e.TargetType {
	case "user":
		ids = t.people.ids
	case "role":
		ids = t.roles
	case "invitation":
		ids = t.invitations
	case "api_key":
		ids = t.apiKeys
	case "session":
	default:
		return e.TargetID
	}
	theirs, err := strconv.ParseInt(e.TargetID, 10, 64)
	if err != nil {
		return e.TargetID
	}
	if ours, ok := ids[theirs]; ok {
		return strconv.FormatInt(ours, 10)
	}
	return "former-" + e.TargetID
}
