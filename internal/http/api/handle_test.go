package api_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/tenancy"
)

func TestADeferredTriggerRunsAsTheTenantWhateverCameLast(t *testing.T) {
	t.Parallel()
	testenv.SkipOnCitus(t, "triggers")
	app := apptest.New(t, tenancy.Module{Name: "seats", Migrations: sqlFiles(`CREATE TABLE seats (); CREATE TABLE seen (who text);
		CREATE FUNCTION see() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO seen VALUES (current_user); RETURN NULL; END';
		CREATE CONSTRAINT TRIGGER see AFTER INSERT ON seats INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION see()`)})
	app.Register("acme")
	require.NoError(t, app.InTenant(t.Context(), "acme", func(tenant tenancy.Tenant, db *gorm.DB) error {
		for name, last := range map[string]func(tx *gorm.DB) error{
			"an event": func(tx *gorm.DB) error { return tenancy.Audit(tx, tenancy.Event{Action: "seat.taken"}) },
			"an event that is not sent": func(tx *gorm.DB) error {
				assert.Error(t, tenancy.Audit(tx, tenancy.Event{Action: "seat.taken", Details: map[string]any{"bad": func() {}}}))
				return nil
			},
			"RESET": func(tx *gorm.DB) error { return tx.Exec("RESET ROLE").Exec("RESET ALL").Error },
		} {
			require.NoError(t, db.Transaction(func(tx *gorm.DB) error { return last(tx.Exec("INSERT INTO seats DEFAULT VALUES")) }), name)
			var who []string
			require.NoError(t, db.Raw("DELETE FROM seen RETURNING who").Scan(&who).Error)
			assert.Equal(t, []string{tenant.Schema}, who, name)
		}
		return nil
	}))
}

func TestALargeUploadLeavesNoFileBehind(t *testing.T) {
	t.Parallel()
	var spooled string
	app := apptest.New(t, notesModule(func(r *tenancy.Router) {
		r.POST("/upload", "notes.use", func(c *gin.Context) error {
			header, err := c.FormFile("file")
			require.NoError(t, err)
			file, err := header.Open()
			require.NoError(t, err)
			spooled = file.(*os.File).Name()
			return file.Close()
		})
	}))
	owner := app.Register("acme")
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, err := form.CreateFormFile("file", "large")
	require.NoError(t, err)
	_, err = part.Write(make([]byte, 40<<20))
	require.NoError(t, err)
	require.NoError(t, form.Close())

	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/api/v1/upload", &body)
	r.Header = http.Header{"Authorization": {"Bearer " + owner.Token}, "X-Tenant": {"acme"}, "Content-Type": {form.FormDataContentType()}}
	app.Handler().ServeHTTP(w, r)
	require.Equal(t, 200, w.Code, w.Body)
	require.NotEmpty(t, spooled)
	assert.NoFileExists(t, spooled)
}
