package schema

import (
	"encoding/json"

	"github.com/allot/allot/internal/tenancy/schema/script"
)

// askingFunctions returns the definitions, by id, of the schema's functions that may read the catalog.
const askingFunctions = `SELECT coalesce(json_object_agg(p.oid, pg_get_functiondef(p.oid)), '{}')
	FROM pg_catalog.pg_depend d, LATERAL (SELECT * FROM pg_catalog.pg_proc WHERE oid = d.objid OFFSET 0) p
	WHERE d.refclassid = 'pg_catalog.pg_namespace'::regclass AND d.refobjid IN (to_regnamespace($1), pg_my_temp_schema())
		AND d.classid = 'pg_catalog.pg_proc'::regclass AND p.prokind IN ('f', 'p')
		AND pg_get_functiondef(p.oid) ~* 'pg_|information_schema'`

// queueWithNarrowFunctions runs a statement that may call a function which reads the catalog. For that one statement,
// such functions see only this schema's rows. They are then put back as their files wrote them, unless the statement has
// replaced or dropped them.
func (d *driver) queueWithNarrowFunctions(p *pipeline, s script.Statement) error {
	written, err := d.readFunctions(p)
	if err != nil {
		return err
	}
	for _, definition := range written {
		if narrowed := script.Narrow(definition, d.schema); narrowed != definition {
			p.addStatement(redefine(narrowed, s))
		}
	}
	narrowed, err := d.readFunctions(p)
	if err != nil {
		return err
	}
	p.addStatement(s)
	d.queueEnter(p, true)
	after, err := d.readFunctions(p)
	for id, definition := range written {
		if after[id] == narrowed[id] && after[id] != definition {
			p.addStatement(redefine(definition, s))
		}
	}
	return err
}

// redefine does not check the body, whose tables may be gone or yet to come.
func redefine(definition string, at script.Statement) script.Statement {
	return script.Statement{Line: at.Line, SQL: `DO $allot_redefine$
		DECLARE checks text := current_setting('check_function_bodies');
		BEGIN
			SET LOCAL check_function_bodies = off;
			EXECUTE $allot_definition$` + definition + `$allot_definition$;
			PERFORM set_config('check_function_bodies', checks, true);
		END $allot_redefine$`}
}

func (d *driver) readFunctions(p *pipeline) (definitions map[string]string, _ error) {
	at := p.add(askingFunctions, d.schema)
	values, err := d.send(p)
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal([]byte(values[at]), &definitions)
	return definitions, err
}
