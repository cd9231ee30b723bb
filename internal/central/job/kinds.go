package job

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/allot/allot/tenancy"
)

const (
	defaultAttempts = 25
	defaultTimeout  = time.Minute
)

var nameForm = regexp.MustCompile(`^[a-z][a-z0-9_]{0,59}$`)

// kind is a declaration with its defaults.
type kind struct {
	tenancy.JobKind
	// name starts with the module's.
	name     string
	schedule cron.Schedule
}

// Kinds are the jobs that this binary can run.
type Kinds struct {
	byName     map[string]*kind
	byType     map[reflect.Type]*kind
	afterPurge []*kind
}

// NewKinds checks the modules' declarations.
func NewKinds(modules []tenancy.Module) (*Kinds, error) {
	ks := &Kinds{byName: map[string]*kind{}, byType: map[reflect.Type]*kind{}}
	for _, m := range modules {
		for _, declared := range m.Jobs {
			if err := ks.add(&kind{JobKind: declared, name: m.Name + "." + declared.Name}); err != nil {
				return nil, fmt.Errorf("module %s: job %q %w", m.Name, declared.Name, err)
			}
		}
		if m.AfterPurge != nil {
			k := afterPurgeKind(m)
			ks.byName[k.name], ks.afterPurge = k, append(ks.afterPurge, k)
		}
	}
	return ks, nil
}

func (ks *Kinds) add(k *kind) (err error) {
	t := structOf(k.Job)
	switch {
	case !nameForm.MatchString(k.Name):
		return errors.New("needs a name of up to 60 lower-case letters, digits and underscores")
	case ks.byName[k.name] != nil:
		return errors.New("is declared twice")
	case t == nil || !reflect.Indirect(reflect.ValueOf(k.Job)).IsValid():
		return errors.New("needs a Job that is a struct, or a pointer to one")
	case ks.byType[t] != nil:
		return fmt.Errorf("has the same type as %s, so Enqueue could not tell them apart", ks.byType[t].name)
	case k.Attempts < 0 || k.Attempts > math.MaxInt16:
		return fmt.Errorf("needs Attempts from 1 to %d", math.MaxInt16)
	case k.Timeout != 0 && k.Timeout < time.Millisecond:
		return fmt.Errorf("has a Timeout of %s: give it a unit, as in 30 * time.Second", k.Timeout)
	}
	if _, err := json.Marshal(k.Job); err != nil {
		return fmt.Errorf("has arguments that cannot be stored: %w", err)
	}
	if k.Cron != "" {
		if k.schedule, err = parseCron(k.Cron); err != nil {
			return fmt.Errorf("has a bad Cron %q: %w", k.Cron, err)
		}
	}
	k.Attempts, k.Timeout = cmp.Or(k.Attempts, defaultAttempts), cmp.Or(k.Timeout, defaultTimeout)
	ks.byName[k.name], ks.byType[t] = k, k
	return nil
}

// Any reports whether there is any job to run.
func (ks *Kinds) Any() bool { return len(ks.byName) > 0 }

func (ks *Kinds) names() []string {
	names := []string{}
	for name := range ks.byName {
		names = append(names, name)
	}
	return names
}

// structOf returns nil for a job that is no struct.
func structOf(job tenancy.Job) reflect.Type {
	t := reflect.TypeOf(job)
	if t != nil && t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == nil || t.Kind() != reflect.Struct {
		return nil
	}
	return t
}

// unstored returns a field that the job has a value in, and that its run would get from nowhere.
func (k *kind) unstored(job tenancy.Job) string {
	declared := reflect.Indirect(reflect.ValueOf(k.Job))
	for field, value := range reflect.Indirect(reflect.ValueOf(job)).Fields() {
		if !field.IsExported() && !field.Anonymous && !value.IsZero() && declared.FieldByIndex(field.Index).IsZero() {
			return field.Name
		}
	}
	return ""
}

// decode returns a copy of the declared value with a job's arguments.
func (k *kind) decode(args []byte) (tenancy.Job, error) {
	copied := reflect.New(structOf(k.Job))
	copied.Elem().Set(reflect.Indirect(reflect.ValueOf(k.Job)))
	clearArguments(copied.Elem())
	if err := json.Unmarshal(args, copied.Interface()); err != nil {
		return nil, fmt.Errorf("read the job's arguments: %w", err)
	}
	job, _ := reflect.TypeAssert[tenancy.Job](copied) // A pointer has its struct's methods.
	return job, nil
}

// clearArguments keeps one tenant's arguments from being decoded into a map or a slice that all runs share.
func clearArguments(v reflect.Value) {
	for field, value := range v.Fields() {
		switch {
		case field.Tag.Get("json") == "-":
		case field.Anonymous && value.Kind() == reflect.Struct:
			clearArguments(value)
		case value.CanSet():
			value.SetZero()
		}
	}
}
