package tenancy

import (
	"cmp"
	"strconv"

	"github.com/gin-gonic/gin"

	"github.com/allot/allot/internal/pkg/form"
)

// Bind fills the struct that dst points to from the request's JSON body, by the rules of Allot's own routes. A handler
// returns its error as it is: 400, 413, or 422 with a message for each bad field. On a public route it also reads
// a URL-encoded HTML form.
//
// Only fields with a json tag are filled. They are checked by their validate tags, which are those of
// github.com/go-playground/validator. Strings are trimmed, unless the field has the tag clean:"none"; clean:"lower"
// also puts them in lower case. Use a pointer to tell an absent field from a zero.
func Bind(c *gin.Context, dst any) error {
	v := visit(c)
	return form.Reader{Limit: cmp.Or(v.MaxBody, form.MaxBody), HTMLForms: v.Public}.Body(c.Request, dst)
}

// BindQuery is Bind for the query string. It fills strings, integers, booleans and times.
func BindQuery(c *gin.Context, dst any) error { return form.Query(c.Request.URL.Query(), dst) }

// ID returns a path parameter as a number, or 0 if it is not a positive one that fits 64 bits. No row has the id 0, so
// such a path ends in the same 404 as any unknown id. Use it in a condition, Where("id = ?", id): GORM takes a model
// whose primary key is 0 as having none.
func ID(c *gin.Context, param string) int64 {
	id, err := strconv.ParseInt(c.Param(param), 10, 64)
	if err != nil {
		return 0
	}
	return max(id, 0)
}
