package tenancy

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"

	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/internal/pkg/page"
)

// Page is the "meta" of a list.
type Page struct {
	Page    int   `json:"page"`
	PerPage int   `json:"per_page"`
	Total   int64 `json:"total"`
}

// Paginate runs a query, which should have an order, for the part that the request's page and per_page ask for. The
// slice is never nil, so an empty list is [] in JSON.
func Paginate[T any](c *gin.Context, query *gorm.DB) ([]T, Page, error) {
	var q page.Query
	values := c.Request.URL.Query()
	values.Del("cursor") // The module may have a parameter of its own by that name.
	if err := form.Query(values, &q); err != nil {
		return nil, Page{}, err
	}
	items, meta, err := source[T](withModel[T](query), page.Order{}).Read(q)
	if err != nil {
		return nil, Page{}, err
	}
	return items, Page{Page: *meta.Page, PerPage: meta.PerPage, Total: *meta.Total}, nil
}

// PaginateBy is Paginate for a list that may grow long. It also takes the request's cursor, with which a page costs the
// same however long the list is, and gives the next one in meta, which is for the answer's JSON.
//
// It sorts the query by order, such as "created_at DESC, id DESC". Those columns must be fields of T, go in one
// direction, never be null, and together be unique. Give them an index. The order is SQL: never take it from a request.
func PaginateBy[T any](c *gin.Context, query *gorm.DB, order string) (items []T, meta any, err error) {
	var q page.Query
	if err := BindQuery(c, &q); err != nil {
		return nil, nil, err
	}
	by, key, err := parseOrder[T](query, order)
	if err != nil {
		return nil, nil, fmt.Errorf("PaginateBy %q: %w", order, err)
	}
	sorted := withModel[T](query).Order(clause.OrderByColumn{Column: clause.Column{Name: by.String(), Raw: true}, Reorder: true})
	// Or the cursor's condition would narrow only what follows the query's last OR.
	if where, ok := sorted.Statement.Clauses["WHERE"]; ok {
		if all, ok := where.Expression.(clause.Where); ok && len(all.Exprs) > 0 {
			where.Expression = clause.Where{Exprs: []clause.Expression{clause.Expr{SQL: "(?)", Vars: []any{conditions{all}}}}}
			sorted.Statement.Clauses["WHERE"] = where
		}
	}
	list := source[T](sorted.Session(&gorm.Session{}), by)
	list.Name, list.Key = TenantOf(c).Schema+" "+c.Request.URL.Path+" "+by.String(), key
	return list.Read(q)
}

// conditions is a WHERE clause that GORM writes without the keyword.
type conditions struct{ where clause.Where }

func (c conditions) Build(b clause.Builder) { c.where.Build(b) }

func withModel[T any](query *gorm.DB) *gorm.DB {
	if query.Statement.Model == nil {
		query = query.Model(new(T))
	}
	return query.Session(&gorm.Session{})
}

func source[T any](query *gorm.DB, by page.Order) page.Source[T] {
	after := func(key []any) *gorm.DB {
		if key == nil {
			return query
		}
		return query.Where(by.After(), key...)
	}
	return page.Source[T]{
		Rows: func(part page.Part) ([]T, error) {
			items := []T{}
			err := after(part.After).Limit(part.Limit).Offset(part.Offset).Find(&items).Error
			return items, err
		},
		Count: func(key []any) (n int64, err error) {
			err = after(key).Count(&n).Error
			return n, err
		},
	}
}

// parseOrder also returns what finds the order's columns in a T.
func parseOrder[T any](db *gorm.DB, order string) (by page.Order, key func(*T) []any, _ error) {
	model := &gorm.Statement{DB: db}
	if err := model.Parse(new(T)); err != nil || reflect.TypeFor[T]().Kind() != reflect.Struct {
		return by, nil, errors.Join(errors.New("the rows must be structs that GORM can read"), err)
	}
	var fields []*schema.Field
	for i, term := range strings.Split(order, ",") {
		column, direction, _ := strings.Cut(strings.TrimSpace(term), " ")
		direction = strings.ToUpper(strings.TrimSpace(direction))
		if i == 0 {
			by.Descending = direction == "DESC"
		}
		if !slices.Contains([]string{"", "ASC", "DESC"}, direction) || by.Descending != (direction == "DESC") {
			return by, nil, errors.New("the columns must be all ASC or all DESC")
		}
		field := model.Schema.FieldsByDBName[strings.Trim(column[strings.LastIndex(column, ".")+1:], `"`)]
		if field == nil {
			return by, nil, fmt.Errorf("%s has no field for the column %q", model.Schema.Name, column)
		}
		by.Columns, fields = append(by.Columns, column), append(fields, field)
	}
	return by, func(item *T) []any {
		pointers := make([]any, len(fields))
		for i, field := range fields {
			pointers[i] = field.ReflectValueOf(db.Statement.Context, reflect.ValueOf(item).Elem()).Addr().Interface()
		}
		return pointers
	}, nil
}
