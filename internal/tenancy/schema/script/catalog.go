package script

import (
	"regexp"
	"strings"
)

// catalog says how to tell which rows of a system catalog or view are a schema's.
type catalog struct {
	// by is the test, with {} for the column.
	by, column string
	// table, if set, is the column with a table's name.
	table string
}

// The schemas that a database of one's own would have.
const (
	schemaOIDs = "ARRAY['" + schemaMark + "'::regnamespace, 'extensions'::regnamespace, 'pg_catalog'::regnamespace, " +
		"'information_schema'::regnamespace, pg_my_temp_schema()]::oid[]"
	schemaNames = "ARRAY['" + schemaMark + "', 'extensions', 'pg_catalog', 'information_schema', " +
		"pg_my_temp_schema()::regnamespace::name]::name[]"

	byOID  = "{} = ANY (" + schemaOIDs + ")"
	byName = "{} = ANY (" + schemaNames + ")"
	// An object of any kind has no column for its schema, but its full name has it.
	byObject = "coalesce((pg_identify_object({}, 0)).identity, '') !~ '(^|[ (])(?!" + schemaMark + ")(tenant_[a-z2-7]{16}|central|public|pg_toast)([.]|(?!.))'"
)

// by tests a column that refers to a row of another catalog.
func by(parent, schemaColumn string) string {
	return "EXISTS (SELECT FROM pg_catalog." + parent + " allot_parent WHERE allot_parent.oid = {} AND allot_parent." +
		schemaColumn + " = ANY (" + schemaOIDs + "))"
}

var catalogs = func() map[string]catalog {
	all := map[string]catalog{}
	// Each entry is a name, with its column after a colon, and its table's column after another.
	add := func(prefix, by, entries string) {
		for entry := range strings.FieldsSeq(entries) {
			parts := append(strings.Split(entry, ":"), "")
			for name := range strings.SplitSeq(parts[0], ",") {
				all[prefix+name] = catalog{by, parts[1], parts[2]}
			}
		}
	}
	add("pg_", byOID, `class:relnamespace:relname type:typnamespace:typname constraint:connamespace:conname proc:pronamespace
		namespace:oid collation:collnamespace conversion:connamespace operator:oprnamespace opclass:opcnamespace
		opfamily:opfnamespace statistic_ext:stxnamespace ts_config:cfgnamespace ts_dict:dictnamespace ts_parser:prsnamespace
		ts_template:tmplnamespace default_acl:defaclnamespace publication_namespace:pnnspid seclabels:objnamespace`)
	add("pg_", by("pg_class", "relnamespace"), `attribute:attrelid attrdef:adrelid index:indrelid trigger:tgrelid policy:polrelid
		rewrite:ev_class inherits:inhrelid sequence:seqrelid partitioned_table:partrelid foreign_table:ftrelid
		publication_rel:prrelid subscription_rel:srrelid statistic:starelid`)
	add("pg_", by("pg_type", "typnamespace"), "enum:enumtypid range:rngtypid transform:trftype")
	add("pg_", strings.ReplaceAll(by("pg_type", "typnamespace"), "{}", "allot_row.castsource")+" AND "+by("pg_type", "typnamespace"), "cast:casttarget")
	add("pg_", by("pg_proc", "pronamespace"), "aggregate:aggfnoid")
	add("pg_", by("pg_opfamily", "opfnamespace"), "amop:amopfamily amproc:amprocfamily")
	add("pg_", by("pg_ts_config", "cfgnamespace"), "ts_config_map:mapcfg")
	add("pg_", by("pg_statistic_ext", "stxnamespace"), "statistic_ext_data:stxoid")
	add("pg_", strings.Replace(byObject, "{}", "allot_row.classoid, {}", 1), "description,seclabel,init_privs:objoid")
	add("pg_", strings.Replace(byObject, "{}", "nullif(allot_row.classid, 0), {}", 1), "depend:objid")
	add("pg_", byName, `tables,indexes,publication_tables,stats:schemaname:tablename
		views,matviews,sequences,rules,policies,stats_ext,stats_ext_exprs,stat_user_functions,stat_xact_user_functions:schemaname`)
	for _, whose := range []string{"all", "sys", "user"} {
		add("pg_stat_", byName, whose+"_tables,"+whose+"_indexes,xact_"+whose+"_tables:schemaname:relname")
		add("pg_statio_"+whose+"_", byName, "tables,indexes,sequences:schemaname:relname")
	}
	add("information_schema.", byName, `tables,columns,views,table_constraints,key_column_usage:table_schema:table_name
		column_column_usage,column_domain_usage,column_options,column_privileges,column_udt_usage:table_schema:table_name
		constraint_column_usage,constraint_table_usage,role_column_grants,role_table_grants,table_privileges:table_schema:table_name
		view_routine_usage:table_schema view_column_usage,view_table_usage:view_schema
		check_constraints,check_constraint_routine_usage,domain_constraints,referential_constraints:constraint_schema
		routines,parameters,role_routine_grants,routine_privileges,routine_column_usage,routine_routine_usage:specific_schema
		routine_sequence_usage,routine_table_usage:specific_schema triggers,triggered_update_columns:trigger_schema
		attributes,role_udt_grants,udt_privileges,transforms:udt_schema domains,domain_udt_usage:domain_schema
		data_type_privileges,element_types,role_usage_grants,usage_privileges:object_schema
		collations,collation_character_set_applicability:collation_schema foreign_tables,foreign_table_options:foreign_table_schema
		schemata:schema_name sequences:sequence_schema user_defined_types:user_defined_type_schema`)
	all["pg_extension"] = catalog{by: "{} <> ALL (" + extensionsMark + ")", column: "extname"}
	return all
}()

var catalogWord = regexp.MustCompile(`(?i)\b(pg_\w+|information_schema)\b`)

// hasCatalogWord looks at text that cannot be read as SQL.
func hasCatalogWord(text string) bool {
	for _, word := range catalogWord.FindAllString(text, -1) {
		if _, ok := catalogs[lowerASCII(word)]; ok || strings.EqualFold(word, "information_schema") {
			return true
		}
	}
	return false
}

// rows returns a subquery with the rows that the catalog would have in a database that held only the tenant's schema.
// Allot's own tables are left out too, so that a loop over all tables does not alter them. The subquery has no percent
// sign, dollar sign or backslash, since it may become part of a string for format().
func (k catalog) rows(name string, withSettings bool) string {
	test := strings.ReplaceAll(k.by, "{}", "allot_row."+k.column)
	if k.table != "" {
		hidden := "^allot_(version_|settings)"
		if withSettings {
			hidden = "^allot_version_"
		}
		test += " AND allot_row." + k.table + " !~ '" + hidden + "'"
	}
	if !strings.Contains(name, ".") {
		name = "pg_catalog." + name
	}
	return "(SELECT allot_row.* FROM " + name + " allot_row WHERE " + test + ")"
}
