package form

import (
	"reflect"
	"strings"
	"unicode"

	"github.com/go-playground/validator/v10"
)

func label(name string) string { return strings.ReplaceAll(name, "_", " ") }

// Required returns the message for a field that is missing.
func Required(name string) string { return "The " + label(name) + " field is required." }

// Taken returns the message for a value that must be unique.
func Taken(name string) string { return "The " + label(name) + " has already been taken." }

// path names a field as Laravel does: lines.0.quantity.
func path(failure validator.FieldError) string {
	flat := strings.NewReplacer("[", ".", "]", "").Replace(failure.Namespace())
	goNames := strings.Split(strings.NewReplacer("[", ".", "]", "").Replace(failure.StructNamespace()), ".")
	parts := strings.Split(flat, ".")
	var kept []string
	for i, part := range parts {
		// The input's own type and its embedded structs have no name in JSON, and keep their Go name.
		isType := i < len(parts)-1 && i < len(goNames) && part == goNames[i] && part != "" && unicode.IsLetter(rune(part[0]))
		if !isType {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, ".")
}

func message(name string, failure validator.FieldError) string {
	subject := "The " + label(name) + " field "
	tag, limit, kind := failure.ActualTag(), failure.Param(), failure.Kind()
	list := kind == reflect.Slice || kind == reflect.Map
	if kind == reflect.String {
		limit += " characters"
	}
	switch {
	case strings.HasPrefix(tag, "required"), tag == "min" && limit == "1 characters":
		return Required(name)
	case tag == "email", strings.HasSuffix(tag, "mailbox"):
		return subject + "must be a valid email address."
	case tag == "url", tag == "http_url":
		return subject + "must be a valid URL."
	case tag == "oneof":
		return "The selected " + label(name) + " is invalid."
	case (tag == "min" || tag == "gte") && list:
		return subject + "must have at least " + limit + " items."
	case (tag == "max" || tag == "lte") && list:
		return subject + "must not have more than " + limit + " items."
	case tag == "min", tag == "gte":
		return subject + "must be at least " + limit + "."
	case tag == "max", tag == "lte":
		return subject + "must not be greater than " + limit + "."
	case tag == "gt":
		return subject + "must be greater than " + limit + "."
	case tag == "lt":
		return subject + "must be less than " + limit + "."
	default:
		return subject + "format is invalid."
	}
}
