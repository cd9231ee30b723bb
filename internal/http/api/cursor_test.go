package api_test

import (
	"encoding/csv"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/tenancy"
)

// pagedList is a route that takes a cursor. Its path ends in ? or &.
type pagedList struct {
	path, field string
	by          *apptest.Client
	// add makes more rows, which share their time with each other.
	add func(rows int)
}

func tenantLists(db database, owner *apptest.Client) []pagedList {
	insert := func(sql string) func(int) {
		return func(rows int) {
			db.exec(`WITH wanted AS (SELECT key, $2::bigint AS owner, n, gen_random_uuid()::text AS unique_text
				FROM central.tenants, generate_series(1, $3::int) n WHERE id = $1) `+sql, owner.Tenant, owner.UserID, rows)
		}
	}
	members := insert(`, added AS (INSERT INTO central.users (name, email) SELECT 'Émile', unique_text FROM wanted RETURNING id)
		INSERT INTO central.members SELECT (SELECT min(key) FROM wanted), id, 4, 'suspended', now() + id % 2 * interval '1 microsecond' FROM added`)
	events := insert(`INSERT INTO central.audit_events (tenant_key, action, actor_type, actor_name, actor_email, target_type, target_id, target_name, details, ip)
		SELECT key, 'order.sent', 'user', '', 'pat@example.com', '', '', '', '{}', '' FROM wanted`)
	orders := insert("INSERT INTO " + db.schemaOf(owner.Tenant) + `.orders (customer_name, total_cents, status, created_at)
		SELECT 'Pat', 1, 'paid', timestamptz '2024-01-01Z' + n % 3 * interval '1 second' FROM wanted`)
	return []pagedList{
		{"/team?", "members", owner, members},
		{"/team?status=suspended&search=emile&", "members", owner, members},
		{"/audit-log?", "events", owner, events},
		{"/audit-log?action=order.sent&actor=pat@example.com&from=2024-01-01&", "events", owner, events},
		{"/orders?", "orders", owner, orders},
		{"/orders?status=paid&", "orders", owner, orders},
		{"/team/invitations?", "invitations", owner, insert(`INSERT INTO central.invitations (tenant_key, email, role_id, invited_by, token_hash, expires_at)
			SELECT key, unique_text || '@example.com', 4, owner, unique_text::bytea, now() FROM wanted`)},
		{"/api-keys?", "api_keys", owner, insert(`INSERT INTO central.api_keys (tenant_key, created_by, name, prefix, token_hash, permissions)
			SELECT key, owner, 'a key', '', unique_text::bytea, '{}' FROM wanted`)},
		{"/auth/sessions?", "sessions", owner, insert(`INSERT INTO central.sessions (token_id, user_id, key_id, ip, user_agent, expires_at)
			SELECT unique_text, owner, (SELECT min(id) FROM central.signing_keys), '', '', now() + interval '1 day' FROM wanted`)},
	}
}

func operatorLists(db database, operator *apptest.Client) []pagedList {
	insert := func(sql string) func(int) { return func(rows int) { db.exec(sql, rows) } }
	users := insert("INSERT INTO central.users (name, email) SELECT 'Zola', gen_random_uuid() FROM generate_series(1, $1::int)")
	return []pagedList{
		{"/admin/users?", "users", operator, users},
		{"/admin/users?search=zola&", "users", operator, users},
		{"/admin/tenants?", "tenants", operator, insert(`WITH added AS (
				INSERT INTO central.schemas (name, state) SELECT gen_random_uuid(), 'claimed' FROM generate_series(1, $1::int) RETURNING name)
			INSERT INTO central.tenants (id, name, schema) SELECT name, 'A store', name FROM added`)},
		{"/admin/audit-log?", "events", operator, insert(`INSERT INTO central.audit_events
			(action, actor_type, actor_name, actor_email, target_type, target_id, target_name, details, ip)
			SELECT 'user.created', 'system', '', '', '', '', '', '{}', '' FROM generate_series(1, $1::int)`)},
	}
}

func (l pagedList) ids(query string) []any { return pluck(l.by.Get(l.path+query), l.field, "id") }

func (l pagedList) cursor() string {
	return l.by.Get(l.path + "per_page=2&cursor=first").Expect(200).Text("meta.next_cursor")
}

// walk follows the cursors to the list's end, and calls between after each page.
func (l pagedList) walk(t *testing.T, between func()) (ids []any) {
	for cursor := any("first"); cursor != nil; between() {
		r := l.by.Get(fmt.Sprint(l.path, "per_page=4&cursor=", cursor))
		page := pluck(r, l.field, "id")
		require.NotEmpty(t, page, "%s gave a cursor that leads to nothing", l.path)
		require.Less(t, len(ids), 500, "%s has no end", l.path)
		assert.Nil(t, r.Value("meta.total"))
		assert.Nil(t, r.Value("meta.page"))
		ids, cursor = append(ids, page...), r.Value("meta.next_cursor")
	}
	return ids
}

func TestCursorsWalkEachListInTheOrderOfItsPagesWhileRowsAreAdded(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	db := connect(t, app)
	for _, l := range append(tenantLists(db, app.Register("acme")), operatorLists(db, superAdmin(t, app))...) {
		l.add(12)
		all := l.ids("per_page=500")
		assert.Equal(t, all, l.walk(t, func() {}), l.path)

		for page := 1; page <= len(all)/5+2; page++ {
			r := l.by.Get(fmt.Sprint(l.path, "per_page=5&page=", page))
			rest := all[min(5*(page-1), len(all)):]
			assert.Equal(t, rest[:min(5, len(rest))], pluck(r, l.field, "id"), l.path)
			assert.EqualValues(t, len(all), r.Int("meta.total"), "%s, page %d", l.path, page)
			assert.Len(t, r.Value("meta"), 3, "a numbered page has page, per_page and total alone")
		}

		// Whatever is added, each row that was there comes once, and nothing comes out of order.
		walked := l.walk(t, func() { l.add(2) })
		assert.Subset(t, walked, all, l.path)
		assert.Equal(t, slices.DeleteFunc(l.ids("per_page=500"), func(id any) bool { return !slices.Contains(walked, id) }), walked, l.path)
	}
}

func TestACursorOutlivesTheRowThatItPointsAt(t *testing.T) {
	t.Parallel()
	owner := newApp(t).Register("acme")
	first, second := createOrder(owner, "First"), createOrder(owner, "Second")
	cursor := owner.Get("/orders?per_page=1&cursor=first").Text("meta.next_cursor")
	owner.Delete(at("orders", second)).Expect(200)
	assert.Equal(t, []any{float64(first)}, pluck(owner.Get("/orders?cursor="+cursor), "orders", "id"))
}

func TestACursorIsRefusedIfDamagedOrOfAnotherListOrTenant(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	db := connect(t, app)
	lists := slices.Concat(tenantLists(db, app.Register("acme")), tenantLists(db, app.Register("other")), operatorLists(db, superAdmin(t, app)))
	lists = slices.DeleteFunc(lists, func(l pagedList) bool { return strings.HasSuffix(l.path, "&") })
	var cursors []string
	for _, l := range lists {
		l.add(3)
		cursors = append(cursors, l.cursor())
	}
	for i, l := range lists {
		own := cursors[i]
		changed := map[bool]string{true: "B", false: "A"}[own[12] == 'A']
		damaged := []string{"x", "%", "FIRST", own[:len(own)-1], own[1:], own + "A", own[:12] + changed + own[13:], strings.Repeat("A", 5000)}
		for _, cursor := range slices.Concat(damaged, cursors[:i], cursors[i+1:]) {
			assert.Equal(t, map[string][]string{"cursor": {"The cursor field must be a next_cursor of this list."}},
				fieldErrors(l.by.Get(l.path+"cursor="+url.QueryEscape(cursor))), "%s %.40s", l.path, cursor)
		}
		for _, cursor := range []string{own, "first"} {
			assert.Equal(t, map[string][]string{"cursor": {"The cursor field prohibits page from being present."}},
				fieldErrors(l.by.Get(l.path+"page=1&cursor="+cursor)), l.path)
		}
		assert.Equal(t, l.ids(""), l.ids("cursor="), "an empty parameter is absent")
	}
}

func TestAWalkPassesNoRowOfAnotherTenant(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	db := connect(t, app)
	before, own, after := tenantLists(db, app.Register("before")), tenantLists(db, app.Register("acme")), tenantLists(db, app.Register("after"))
	for i, l := range own {
		had := len(l.ids(""))
		for range 3 {
			before[i].add(2)
			l.add(3)
			after[i].add(2)
		}
		assert.Len(t, l.walk(t, func() {}), had+9, l.path)
	}
}

func TestAnExportHasEveryEventOnceAcrossItsBatches(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	lists := tenantLists(connect(t, app), owner)
	lists[slices.IndexFunc(lists, func(l pagedList) bool { return l.field == "events" })].add(1000)
	text := owner.Get("/audit-log/export?action=order").Expect(200).Body
	records, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(text), "\ufeff"))).ReadAll()
	require.NoError(t, err)
	ids := map[string]bool{}
	for _, record := range records[1:] {
		ids[record[0]] = true
	}
	assert.Len(t, records, 1001)
	assert.Len(t, ids, 1000)
}

func TestAModulesListTakesCursorsOnlyIfItAsksForThem(t *testing.T) {
	t.Parallel()
	type label struct {
		ID   int64  `json:"id"`
		Name string `json:"name"`
	}
	cfg := apptest.Config(t)
	cfg.Logger = quiet
	sortedBy := func(order string) func(*gin.Context) error {
		return func(c *gin.Context) error {
			labels, meta, err := tenancy.PaginateBy[label](c, tenancy.DB(c).Where("id < ?", 6).Or("id > ?", 8).Order("id DESC"), order)
			if err == nil {
				c.JSON(200, gin.H{"labels": labels, "meta": meta})
			}
			return err
		}
	}
	owner := apptest.Open(t, cfg, tenancy.Module{
		Name: "labels", Permissions: []tenancy.Permission{{Name: "labels.view"}},
		Migrations: sqlFiles(`CREATE TABLE labels (id bigint PRIMARY KEY, name text NOT NULL);
			INSERT INTO labels SELECT n, 'é''?' || n % 2 FROM generate_series(1, 12) n`),
		Routes: func(r *tenancy.Router) {
			r.GET("/labels", "labels.view", sortedBy("name, labels.id asc"))
			r.GET("/mixed", "labels.view", sortedBy("name DESC, id"))
			r.GET("/unknown", "labels.view", sortedBy("colour"))
			r.GET("/numbered", "labels.view", func(c *gin.Context) error {
				_, meta, err := tenancy.Paginate[label](c, tenancy.DB(c).Order("id"))
				c.JSON(200, meta)
				return err
			})
		},
	}).Register("acme")

	assert.Equal(t, []any{2., 4., 10., 12., 1., 3., 5., 9., 11.}, pagedList{path: "/labels?", field: "labels", by: owner}.walk(t, func() {}))
	assert.EqualValues(t, 9, owner.Get("/labels?per_page=2").Int("meta.total"))
	owner.Get("/mixed").Expect(500)
	owner.Get("/unknown").Expect(500)
	expectBody(t, owner.Get("/numbered?per_page=5&page=2&cursor=its-own"), 200, `{"page": 2, "per_page": 5, "total": 12}`)
}
